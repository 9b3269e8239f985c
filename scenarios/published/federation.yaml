description: >-
  The whole federation, with 40,000 homes standing for GB, against the calculator and against itself
  at half the step.
source: this project's own models
checks:
  - name: Less the calculator, H = 3 s, 500 MW after 200 ms
    <<: &same {method: against_calculator, unit: Hz, published: 0, tolerance: 0.02, basis: consistency}
    given:
      calculator: {loss: 1320 MW, inertia: 3 s, demand: 22 GW, shed: 500 MW, delay: 200 ms}
      scenario:
        <<: &event {extends: low-inertia, duration: 50 s}
        households:
          count: 40000
          frequency_response: {cold: 31.25%, delay: {preset: appliance, meter: 200 ms}}  # of 1,600 MW
  - name: Less the calculator, H = 9 s, 700 MW after 1 s
    <<: *same
    given:
      calculator: {loss: 1800 MW, inertia: 9 s, demand: 22 GW, shed: 700 MW, delay: 1 s}
      scenario:
        <<: *event
        frequency: {inertia: 9 s, losses: [{at: 30 s, size: 1800 MW}]}
        households:
          count: 40000
          frequency_response: {cold: 43.75%, delay: {preset: appliance, meter: 1 s}}
  - name: Half the step, fast meters
    <<: &halved {method: halved_step, unit: Hz, published: 0, tolerance: 0.002, basis: consistency}
    given:
      scenario: {<<: *event, households: {count: 40000}}
  - name: Half the step, delays of 0.25 to 2 s
    <<: *halved
    given:
      scenario:
        <<: *event
        households: {count: 40000, frequency_response: {delay: {preset: appliance}}}
