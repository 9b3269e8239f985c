extends: evening-peak
description: >-
  One aggregator has every site, and goes off line over the evening peak. Set aggregators.count to
  3, and the same sites are spread so that the DSO loses only a third.

households: {enrolled: 0}
sites: {count: 36, size: 250 kW}
ders: {count: 0}

aggregators:
  count: 1

comms:
  outages:
    - {node: "aggregator:0", start: 16:15, duration: 2 h}
