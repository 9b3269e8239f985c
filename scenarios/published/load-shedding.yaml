description: The load that must go at 49.7 Hz to hold 49.5 Hz, by night (22 GW) and by day (31 GW).
source: Samarakoon (2012), Use of Smart Meters for Frequency and Voltage Control, chapter 3
checks:
  - name: Night, 1,320 MW lost, H = 9 s
    <<: &shedding {method: required_shed, unit: MW, tolerance: 75, basis: prediction}
    given: {loss: 1320 MW, inertia: 9 s, demand: 22 GW}
    published: 200
  - name: Night, 1,320 MW lost, H = 3 s
    <<: *shedding
    given: {loss: 1320 MW, inertia: 3 s, demand: 22 GW}
    published: 500
  - name: Night, 1,800 MW lost, H = 9 s
    <<: *shedding
    given: {loss: 1800 MW, inertia: 9 s, demand: 22 GW}
    published: 700
  - name: Night, 1,800 MW lost, H = 3 s
    <<: *shedding
    given: {loss: 1800 MW, inertia: 3 s, demand: 22 GW}
    published: 1000
  - name: Day, 1,320 MW lost, H = 9 s
    <<: *shedding
    given: {loss: 1320 MW, inertia: 9 s, demand: 31 GW}
    published: 0
  - name: Day, 1,320 MW lost, H = 3 s
    <<: *shedding
    given: {loss: 1320 MW, inertia: 3 s, demand: 31 GW}
    published: 50
    known_difference: &by-day
      least: 65
      most: 125
      reason: >-
        The thesis gives the most that it needed from 10:00 to 22:00 on one day, and not the demand
        or the governor's constants behind that. At 31 GW this model asks 65 to 125 MW more.
  - name: Day, 1,800 MW lost, H = 9 s
    <<: *shedding
    given: {loss: 1800 MW, inertia: 9 s, demand: 31 GW}
    published: 100
    known_difference: *by-day
  - name: Day, 1,800 MW lost, H = 3 s
    <<: *shedding
    given: {loss: 1800 MW, inertia: 3 s, demand: 31 GW}
    published: 600
    known_difference: *by-day
