description: The power cut of 9 August 2019. Four values are fitted to its first 76 s, and three to its recovery.
source: National Grid ESO's technical report and Ofgem's (2019, 2020), and NESO's recorded frequency
checks:
  - name: RMS gap from the record, first 76 s
    method: trace_gap
    given: {scenario: &day {extends: august-2019}, since: "16:52:33.5", until: "16:53:49.5"}
    <<: &hertz {unit: Hz, tolerance: 0.05, basis: fitted}
    published: 0
  - name: First arrest
    method: lowest_frequency
    given: {scenario: *day, until: "16:53:31"}
    <<: *hertz
    published: 49.083
  - name: Nadir
    method: run
    given: {scenario: *day, figure: nadir_hz}
    <<: *hertz
    published: 48.787
  - name: Relays trip on RoCoF, after 15:52:00 UTC
    method: event_time
    given: {scenario: *day, event: embedded trip}
    <<: &seconds {unit: s, tolerance: 3, basis: fitted}
    published: 34
    tolerance: 1
  - name: Disconnection, after 15:53:00 UTC
    method: event_time
    given: {scenario: *day, event: disconnection, since: "16:53"}
    <<: *seconds
    published: 49.4
  - name: Recovery, frequency at 15:59 UTC
    method: run
    given: {scenario: *day, figure: final_frequency_hz}
    <<: *hertz
    published: 50.19
  - name: Nadir had 1,000 MW been lost
    method: run
    given:
      figure: nadir_hz
      scenario:
        extends: august-2019
        duration: 3 min
        frequency: {losses: [{at: "16:52:33.5", size: 1000 MW}]}
    unit: Hz
    published: 49.5
    or_more: true
    tolerance: 0
    basis: prediction
