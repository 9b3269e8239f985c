description: >-
  A January of Sustain-H. Homes keep under their targets from 16:00 to 20:00 on weekdays, and then
  all come back at once. Set aggregators.policy to staggered to spread that.

start: 2026-01-01 00:00
duration: 31 d

steps: {network: 10 min}

households:
  count: 2000
  cars: {share: 20%}
  heat_pumps: {share: 10%}

sustain_h:
  enrolled: 100%
  windows: [evening]
  margin: 0.1

aggregators:
  policy: default  # or staggered

dso: {telemetry: 10 min}
eso: {reserve: 0 MW}
