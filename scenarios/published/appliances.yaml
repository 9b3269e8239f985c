description: Each appliance's yearly energy in 27 million homes, from 20,000 simulated for two weeks.
source: Samarakoon (2012), Use of Smart Meters for Frequency and Voltage Control, chapter 5
checks:
  - name: Fridge
    # The cycles, starts and stock come from the same table, so this is not a prediction.
    <<: &energy {method: appliance_energy, unit: GWh, tolerance: 3%, basis: fitted}
    given: {appliance: fridge}
    published: 2000
  - {<<: *energy, name: Upright freezer, given: {appliance: upright freezer}, published: 2570}
  - {<<: *energy, name: Chest freezer, given: {appliance: chest freezer}, published: 1372}
  - {<<: *energy, name: Fridge-freezer, given: {appliance: fridge-freezer}, published: 8153}
  - {<<: *energy, name: Tumble dryer, given: {appliance: tumble dryer}, published: 4431}
  - {<<: *energy, name: Washer, given: {appliance: washer}, published: 4408}
  - {<<: *energy, name: Dishwasher, given: {appliance: dishwasher}, published: 3233}
  - {<<: *energy, name: Washer-dryer, given: {appliance: washer-dryer}, published: 2361}
  - {<<: *energy, name: Hob, given: {appliance: hob}, published: 3210}
  - {<<: *energy, name: Oven, given: {appliance: oven}, published: 3245}
