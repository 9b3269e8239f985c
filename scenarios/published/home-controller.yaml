description: >-
  The longest times off while the frequency stays low, what cold appliances can shed, and the shares
  to enrol.
source: Samarakoon (2012), Use of Smart Meters for Frequency and Voltage Control, chapters 4 and 5
checks:
  - name: Longest off, group I
    # The timers are the thesis's own, so this shows only that the seven states add up.
    <<: &off {method: run, unit: s, tolerance: 0.25, basis: fitted}
    given:
      figure: cold_off_s
      scenario: &stays-low
        extends: low-inertia
        duration: 6 min
        steps: {households: 200 ms}
        frequency: {primary: {gain: 1.5}, secondary: {limit: 0 MW}, disconnection: {stages: []}}
        households:
          count: 1000
          represents: 1000  # too few to lift the frequency
          frequency_response: {cold: 1, wet: 1, cooking: 1, inline: 1, lighting: 1, delay: {preset: rig}}
    published: 300
  - {<<: *off, name: "Longest off, group II", given: {figure: wet_off_s, scenario: *stays-low}, published: 210}
  - {<<: *off, name: "Longest off, group III", given: {figure: cooking_off_s, scenario: *stays-low}, published: 120}
  - {<<: *off, name: "Longest off, group IV", given: {figure: inline_off_s, scenario: *stays-low}, published: 15}
  - {<<: *off, name: "Longest off, group V", given: {figure: lighting_off_s, scenario: *stays-low}, published: 4}
  - name: Shed by all cold appliances
    method: run
    given:
      figure: frequency_shed_national_mw
      scenario: {extends: low-inertia, duration: 40 s, households: {count: 40000, frequency_response: {cold: 1}}}
    unit: MW
    published: 1600
    tolerance: 3%
    basis: fitted
  - name: Cold appliances for 1,000 MW by night
    <<: &enrol {method: enrolment, unit: "%", tolerance: 2, basis: fitted}
    given: {shed: 1000 MW, hours: night, share: cold}
    published: 63
  - {<<: *enrol, name: Cold appliances for 600 MW by day, given: {shed: 600 MW, hours: day, share: cold}, published: 38}
  - {<<: *enrol, name: Group I for a third of that, given: {shed: 600 MW, hours: day, share: equal_cold}, published: 13}
  - name: Group II for a third
    <<: *enrol
    given: {shed: 600 MW, hours: day, share: equal_wet}
    published: 20
    basis: prediction
    known_difference: &more-to-shed
      least: -6
      most: -2
      reason: >-
        The thesis divides by round lower bounds, 1,000 MW for group II and 500 MW for group III.
        The habits here, fitted to the time-use survey, leave at least 1,370 and 550 MW in these hours.
  - name: Group III for a third
    <<: *enrol
    given: {shed: 600 MW, hours: day, share: equal_cooking}
    published: 40
    basis: prediction
    known_difference: *more-to-shed
  - name: 20% of group II gives its third
    <<: &enough {method: least_shed, unit: MW, published: 200, or_more: true, tolerance: 0, basis: prediction}
    given: {group: wet, share: 20%, hours: day}
  - {<<: *enough, name: 40% of group III gives its third, given: {group: cooking, share: 40%, hours: day}}
