description: >-
  40,000 homes on 100 transformers tell the ESO what they can shed as the evening's cooking begins,
  and it holds less response on generators.

start: 2026-01-14 16:00
duration: 1 h

network:
  generic: {homes_per_primary: 40000, feeders: 20}  # one primary, and 400 homes at each bus

households:
  count: 40000
  frequency_response: {cold: 100%, wet: 100%, cooking: 100%}

metering:
  reporting:
    # 1 every meter; 2 meters, on change; 3 summed at the transformer; 4 summed there, on change;
    # 5 summed at the substation. For all five: cosim sweep --vary metering.reporting.scheme=1,2,3,4,5
    scheme: 4
    threshold: 5%

comms:
  links:
    wan: {latency: 1 s, loss: 0}  # try 10 min, or 20%

dso: {policy: none}
eso:
  reserve: 0 MW
  response:
    need: 6 GW  # more than any one loss, so that all three groups count
    groups: [cold, wet, cooking]
