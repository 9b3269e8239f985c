description: >-
  Five weekdays of pay-as-clear auctions, in which aggregators learn what they can charge. Sweep
  aggregators.count, with --figure dso_price_gbp_mwh, to see prices rise as bidders get fewer.

start: 2026-01-12 00:00
duration: 5 d

steps: {network: 10 min}

network:
  outages:
    - {transformer: auto, start: 0 s}

households: {count: 2000}
sites: {count: 48, size: 40 kW}

aggregators:
  count: 2
  policy: learning

dso:
  pricing: pay-as-clear
  penalty: 100 GBP/MWh
  telemetry: 10 min

eso:
  pricing: pay-as-clear
