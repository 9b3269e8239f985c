description: The baseline of the guide's example, its scoring curve, and a month's pay.
source: "Everoze for Western Power Distribution (2020), Sustain-H Service: Guidelines for Participants"
checks:
  - name: 100 homes, 60 chargers and 70 heat pumps
    method: sustain_h_baseline
    given: {homes: 100, chargers: 60, heat_pumps: 70}
    unit: kW
    published: 528  # which the guide rounds to 530
    tolerance: 0.001
    basis: consistency
  - name: Score for 120% of the capacity
    <<: &score {method: sustain_h_day, tolerance: 0.000001, basis: consistency}
    given: {baseline: 528 kW, target: 428 kW, highest: 408 kW}
    published: 1
  - name: Score for 95% of the capacity
    <<: *score
    given: {baseline: 528 kW, target: 428 kW, highest: 433 kW}
    published: 1
  - name: Score for 94% of the capacity
    <<: *score
    given: {baseline: 528 kW, target: 428 kW, highest: 434 kW}
    published: 0.92
  - name: Score for 80% of the capacity
    <<: *score
    given: {baseline: 528 kW, target: 428 kW, highest: 448 kW}
    published: 0.5
  - name: Score for 65% of the capacity
    <<: *score
    given: {baseline: 528 kW, target: 428 kW, highest: 463 kW}
    published: 0.05
  - name: Score for 60% of the capacity
    <<: *score
    given: {baseline: 528 kW, target: 428 kW, highest: 468 kW}
    published: 0
  - name: A month in full at 100 kW
    <<: *score
    given: {baseline: 528 kW, target: 428 kW, highest: 428 kW, figure: payment}
    unit: GBP
    published: 180
