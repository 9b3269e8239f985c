description: >-
  A quarter of 40,000 homes tell the ESO what they can shed as the evening's cooking begins, and it
  holds less response on generators.

start: 2026-01-14 16:00
duration: 1 h

network:
  generic: {homes_per_primary: 40000, feeders: 20}  # one primary, and 100 buses of 400 homes

households:
  count: 40000
  frequency_response: {cold: 25%, wet: 25%, cooking: 25%}  # the thesis's table is for 100%

metering:
  reporting:
    # 1 every meter; 2 meters, on change; 3 summed at the transformer; 4 summed there, on change;
    # 5 summed at the substation
    scheme: 4
    threshold: 5%

comms:
  links:
    wan: {latency: 1 s, loss: 0}  # try 10 min, or 20%

dso: {policy: none}
eso:
  reserve: 0 MW
  response:
    need: 1800 MW
    least: 300 MW
    groups: [cold, wet, cooking]
