description: >-
  A cold weekday on long rural feeders, where voltage runs out before the ratings do.

start: 2026-01-14 00:00
duration: 24 h

weather:
  temperature: -3 C

network:
  generic: {kind: rural}

households:
  heat_pumps: {share: 10%}
