description: >-
  At night the ESO calls reserve from three generators on one feeder, and overloads it. Set
  markets.coordination to dso-first or joint, and it gets only what the feeder can carry.

start: 2026-01-14 03:00
duration: 90 min

markets:
  coordination: none

network:
  generic: {primaries: 1}

frequency:
  demand: 28 GW
  losses:
    - {at: 03:10, size: 1000 MW}

households: {enrolled: 0}
sites: {count: 0}

ders:
  count: 0
  represents: 375  # so that 600 MW in GB is 8 MW here
  named:
    - {bus: P1 F1 B2, kind: generator, size: 3.5 MW}
    - {bus: P1 F1 B3, kind: generator, size: 3.5 MW}
    - {bus: P1 F1 B4, kind: generator, size: 3.5 MW}
    - {bus: P1 F3 B2, kind: battery, size: 3 MW}  # these two are dearer
    - {bus: P1 F5 B2, kind: battery, size: 3 MW}

eso:
  static_response: {size: 60 MW}
