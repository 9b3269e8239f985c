description: What direct load control delivers of 1,000 MW in fridges, as its command crosses the network.
source: Samarakoon (2012), Use of Smart Meters for Frequency and Voltage Control, chapter 4
checks:
  - name: By 30 s after the loss
    # The broadcast's rate comes from the same figures. The network's and homes' delays are ours.
    <<: &delivered {method: most_shed, unit: MW, basis: fitted}
    given:
      until: 60 s
      scenario: &central
        extends: low-inertia
        duration: 65 s
        households: {count: 40000, frequency_response: {cold: 62.5%, central: 1}}
    published: 50
    tolerance: 10
  - name: By 10 s
    <<: *delivered
    given: {until: 40 s, scenario: *central}
    published: 16
    tolerance: 20%
    known_difference:
      least: -7
      most: -2
      reason: >-
        The thesis's figure is the broadcast's rate alone. Here about 2 s of the 10 pass before the
        first home has its command.
