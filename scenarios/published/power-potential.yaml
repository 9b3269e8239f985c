description: >-
  Reactive power from three DERs at a grid supply point, on a stand-in for the trial's network. One
  parameter, the demand's power factor, is fitted to the base case.
source: "Strbac, Pudjianto and Djapic (2021), Validation of the Power Potential Commercial Trials"
checks:
  - name: Base case, lead
    <<: &range {method: trial_range, unit: Mvar, tolerance: 1, basis: prediction}
    given: {side: lead}
    published: -51.7
    basis: fitted
  - name: Base case, lag
    <<: *range
    given: {side: lag}
    published: 44.2
    basis: fitted
  - name: A at -20 MW, lead
    <<: *range
    given: {case: charging, side: lead}
    published: -35.4
  - name: A at -20 MW, lag
    <<: *range
    given: {case: charging, side: lag}
    published: 44.2
  - name: A on one circuit of 30 MVA, lead
    <<: *range
    given: {case: derated, side: lead}
    published: -34.1
  - name: A on one circuit of 30 MVA, lag
    <<: *range
    given: {case: derated, side: lag}
    published: 35.2
  - name: A's thermal limit at nominal voltage, lead
    <<: &limit {method: trial_set_point, unit: Mvar, tolerance: 0.05, basis: consistency}
    given: {case: derated, side: lead, at_nominal_voltage: true}
    published: -12.2
  - name: A's thermal limit at nominal voltage, lag
    <<: *limit
    given: {case: derated, side: lag, at_nominal_voltage: true}
    published: 12.2
  - name: The same at the stand-in's own voltage, lead
    <<: &own {method: trial_set_point, unit: Mvar, tolerance: 1, basis: prediction}
    given: {case: derated, side: lead}
    published: -12.2
  - name: The same at the stand-in's own voltage, lag
    <<: *own
    given: {case: derated, side: lag}
    published: 12.2
  - name: Wider at 125% of the demand than at 75%
    method: trial_widening
    given: {demands: [0.75, 1.25]}
    unit: Mvar
    published: 0  # the source says only "slightly wider"
    or_more: true
    tolerance: 0
    basis: prediction
  # Ten equal bands, in steps of 5.17 and 4.42 Mvar. The tenth is the base case.
  - {name: "Band 1, lead", given: {band: 1, side: lead}, published: -5.17,
     <<: &band {method: trial_range, unit: Mvar, tolerance: 2%, basis: fitted}}
  - {name: "Band 1, lag", given: {band: 1, side: lag}, published: 4.42, <<: *band}
  - {name: "Band 2, lead", given: {band: 2, side: lead}, published: -10.34, <<: *band}
  - {name: "Band 2, lag", given: {band: 2, side: lag}, published: 8.84, <<: *band}
  - {name: "Band 3, lead", given: {band: 3, side: lead}, published: -15.51, <<: *band}
  - {name: "Band 3, lag", given: {band: 3, side: lag}, published: 13.26, <<: *band}
  - {name: "Band 4, lead", given: {band: 4, side: lead}, published: -20.68, <<: *band}
  - {name: "Band 4, lag", given: {band: 4, side: lag}, published: 17.68, <<: *band}
  - {name: "Band 5, lead", given: {band: 5, side: lead}, published: -25.85, <<: *band}
  - {name: "Band 5, lag", given: {band: 5, side: lag}, published: 22.1, <<: *band}
  - {name: "Band 6, lead", given: {band: 6, side: lead}, published: -31.02, <<: *band}
  - {name: "Band 6, lag", given: {band: 6, side: lag}, published: 26.52, <<: *band}
  - {name: "Band 7, lead", given: {band: 7, side: lead}, published: -36.19, <<: *band}
  - {name: "Band 7, lag", given: {band: 7, side: lag}, published: 30.94, <<: *band}
  - {name: "Band 8, lead", given: {band: 8, side: lead}, published: -41.36, <<: *band}
  - {name: "Band 8, lag", given: {band: 8, side: lag}, published: 35.36, <<: *band}
  - {name: "Band 9, lead", given: {band: 9, side: lead}, published: -46.53, <<: *band}
  - {name: "Band 9, lag", given: {band: 9, side: lag}, published: 39.78, <<: *band}
  - {name: "Place of A at 3, 1 and 2 GBP", given: {der: A, prices: [3, 1, 2]}, published: 3,
     <<: &place {method: trial_place, tolerance: 0, basis: prediction}}
  - {name: "Place of B at 3, 1 and 2 GBP", given: {der: B, prices: [3, 1, 2]}, published: 1, <<: *place}
  - {name: "Place of C at 3, 1 and 2 GBP", given: {der: C, prices: [3, 1, 2]}, published: 2, <<: *place}
  - {name: "Place of A at 2, 3 and 1 GBP", given: {der: A, prices: [2, 3, 1]}, published: 2, <<: *place}
  - {name: "Place of B at 2, 3 and 1 GBP", given: {der: B, prices: [2, 3, 1]}, published: 3, <<: *place}
  - {name: "Place of C at 2, 3 and 1 GBP", given: {der: C, prices: [2, 3, 1]}, published: 1, <<: *place}
  - {name: "Place of A at 1, 2 and 3 GBP", given: {der: A, prices: [1, 2, 3]}, published: 1, <<: *place}
  - {name: "Place of B at 1, 2 and 3 GBP", given: {der: B, prices: [1, 2, 3]}, published: 2, <<: *place}
  - {name: "Place of C at 1, 2 and 3 GBP", given: {der: C, prices: [1, 2, 3]}, published: 3, <<: *place}
