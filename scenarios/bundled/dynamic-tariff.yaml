description: >-
  Homes like Low Carbon London's on its dynamic tariff, with a dear evening and then a cheap one.

start: 2026-01-14 00:00
duration: 2 d

households:  # the trial's homes had none of these
  cars: {share: 0}
  heat_pumps: {share: 0}
  batteries: {share: 0}
  solar: {share: 0}

supplier:
  tariff:
    share: 100%
    # file: Tariffs.xlsx  # the trial's own schedule
    # date: 2013-01-19
    events:  # with neither a file nor events, the supplier plans its own
      - {start: 2026-01-14 05:00, duration: 24 h, price: low}
      - {start: 2026-01-14 17:00, duration: 6 h, price: high}
      - {start: 2026-01-15 17:00, duration: 6 h, price: low}

eso: {reserve: 0 MW}
