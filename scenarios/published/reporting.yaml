description: >-
  Peak values a minute under the five reporting schemes, counted from the messages of 40,000 homes.
  Schemes 2 and 4 each run for a day.
source: Samarakoon (2012), Use of Smart Meters for Frequency and Voltage Control, chapter 6
checks:
  - name: Scheme 1, NAN
    <<: &exact {method: run, unit: values, tolerance: 0, basis: prediction}
    given:
      figure: nan_peak_values
      scenario: &scheme1
        <<: &everyone
          extends: reporting-schemes
          households: {frequency_response: {cold: 1, wet: 1, cooking: 1}}
        duration: 3 min
        metering: {reporting: {scheme: 1}}
    published: 1200
  - name: Scheme 1, MAN
    <<: *exact
    given: {figure: man_peak_values, scenario: *scheme1}
    published: 120000
  - name: Scheme 1, WAN
    <<: *exact
    given: {figure: wan_peak_values, scenario: *scheme1}
    published: 81000000
  - name: Scheme 2, NAN
    <<: &near {method: run, unit: values, tolerance: 30%, basis: prediction}
    given:
      figure: nan_peak_values
      scenario: &scheme2
        <<: *everyone
        start: 2026-01-14 00:00
        duration: 24 h
        metering: {reporting: {scheme: 2}}
    published: 80
  - name: Scheme 2, MAN, were all NANs to peak at once
    <<: *near
    given: {figure: man_design_values, scenario: *scheme2}
    published: 8000
  - name: Scheme 2, WAN, likewise
    <<: *near
    given: {figure: wan_design_values, scenario: *scheme2}
    published: 5400000
  - name: Scheme 2, MAN as it was
    <<: *near
    given: {figure: man_peak_values, scenario: *scheme2}
    published: 8000
    known_difference:
      least: -5500
      most: -4000
      reason: >-
        The thesis multiplies the busiest NAN's peak by 100. They do not peak together, so a MAN
        carries well under half of that, and so does the WAN.
  - name: Scheme 3, MAN
    <<: *exact
    given:
      figure: man_peak_values
      scenario: &scheme3
        <<: *everyone
        duration: 3 min
        metering: {reporting: {scheme: 3}}
    published: 300
  - name: Scheme 3, WAN
    <<: *exact
    given: {figure: wan_peak_values, scenario: *scheme3}
    published: 1500000
  - name: Scheme 4, MAN
    <<: *near
    given:
      figure: man_peak_values
      scenario: &scheme4
        <<: *everyone
        start: 2026-01-14 00:00
        duration: 24 h
        metering: {reporting: {scheme: 4}}
    published: 170
  - name: Scheme 4, WAN
    <<: *near
    given: {figure: wan_peak_values, scenario: *scheme4}
    published: 850000
  - name: Scheme 5, WAN
    <<: *exact
    given:
      figure: wan_peak_values
      scenario: &scheme5
        <<: *everyone
        duration: 3 min
        metering: {reporting: {scheme: 5}}
    published: 15000
