description: >-
  A winter weekday at a GB primary substation. One of its two transformers is out over the
  evening peak, and a 1,320 MW generator trips.

start: 2026-01-14 00:00  # London clock time
duration: 24 h
seed: 1

network:
  # file: my-network.json  # any pandapower net; the default is a generic urban one
  outages:
    - transformer: auto  # a name or an index; auto is the busiest that has a partner
      start: 16:30
      duration: 4.5 h

frequency:
  losses:
    - at: 17:40
      size: 1320 MW

comms:
  links:
    wan:  # also man, nan and han
      latency: 1 s  # or {distribution: lognormal, median: 30 s, sigma: 0.5}
      loss: 0

households:
  # count: 40000  # the generic network grows to suit
  cars: {share: 10%}
  heat_pumps: {share: 6%}

dso:
  policy: default  # none turns it off
