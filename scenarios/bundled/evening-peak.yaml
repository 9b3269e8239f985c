extends: winter-peak
description: >-
  The winter peak's evening with 2,000 homes and the DSO alone. It runs quickly, for studies.

start: 2026-01-14 15:00  # early enough for the auction to clear over a slow link
duration: 7 h

households:
  count: 2000  # the network is scaled to suit

frequency:
  losses: []

eso:
  reserve: 0 MW
