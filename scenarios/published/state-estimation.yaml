description: >-
  The RMS error in the voltages of UKGDS HV UG, estimated over ten days from day-old meter sums and
  the live readings named. Loads and generators are up to 50% off their profiles unless it says
  otherwise. The yardstick is the best linear estimator.
source: Samarakoon (2012), Use of Smart Meters for Frequency and Voltage Control, chapter 7
# Each known difference allows 25% either side of the yardstick, and no more.
checks:
  - name: No live readings
    <<: &error {method: voltage_error, unit: "%", tolerance: 25%, basis: prediction}
    given: &none {gsp: false}
    published: 3
    known_difference:
      least: -2.549
      most: -2.249
      reason: &weights >-
        With the GSP's reading or none, the thesis's errors are well above the best linear estimator's
        here. Its profiles differ, and it weights by rule, where these weights are the true variances.
  - name: GSP
    <<: *error
    given: &gsp {}
    published: 0.7
    known_difference:
      least: -0.412
      most: -0.22
      reason: *weights
  - name: GSP and node 68
    <<: *error
    given: &one {nodes: [68]}
    published: 0.14
    known_difference:
      least: 0.032
      most: 0.146
      reason: &profiles >-
        The thesis's load and generator profiles are not public, and others stand in. They set how
        much of the error lies on feeders with no live reading.
  - name: GSP and 2 nodes
    <<: *error
    given: &two {nodes: [32, 68]}
    published: 0.13
    known_difference:
      least: 0.021
      most: 0.122
      reason: *profiles
  - name: GSP and 6 nodes
    <<: *error
    given: &six {nodes: [14, 23, 34, 45, 61, 68]}
    published: 0.1
    known_difference:
      least: -0.053
      most: -0.022
      reason: *profiles
  - name: GSP and 11 nodes
    <<: *error
    given: &eleven {nodes: [4, 10, 18, 21, 29, 32, 40, 43, 47, 57, 68]}
    published: 0.1
    known_difference:
      least: -0.059
      most: -0.032
      reason: *profiles
  - name: GSP and all 22
    <<: *error
    given: &all {nodes: all}
    published: 0.002
    known_difference:
      least: 0.0011
      most: 0.0032
      reason: *profiles
  - name: No live readings, over the yardstick
    <<: &best {method: over_best_linear, published: 1, tolerance: 25%, basis: consistency}
    given: *none
  - name: GSP, over the yardstick
    <<: *best
    given: *gsp
  - name: GSP and node 68, over the yardstick
    <<: *best
    given: *one
  - name: GSP and 2 nodes, over the yardstick
    <<: *best
    given: *two
  - name: GSP and 6 nodes, over the yardstick
    <<: *best
    given: *six
  - name: GSP and 11 nodes, over the yardstick
    <<: *best
    given: *eleven
  - name: GSP and all 22, over the yardstick
    <<: *best
    given: *all
  - name: GSP and node 68 at 25%, over the yardstick
    <<: *best
    given: {nodes: [68], noise: 25%}
  - name: GSP and node 68 at 10%, over the yardstick
    <<: *best
    given: {nodes: [68], noise: 10%}
  - name: GSP and node 68 at 0%
    method: voltage_error
    given: {nodes: [68], noise: 0%}
    unit: "%"
    published: 0  # Each day then repeats the last of its kind.
    tolerance: 0.0001
    basis: consistency
  - name: Error that the GSP's reading takes from the far end
    method: voltage_error_cut
    given: {at: 77}
    unit: points
    published: 0  # The thesis's own estimator got worse there.
    tolerance: 0
    or_more: true
    basis: consistency
