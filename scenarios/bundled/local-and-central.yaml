extends: low-inertia
description: >-
  After a 1,800 MW loss, half of the enrolled homes answer their own meters, and the other half wait
  for the ESO's command to cross the metering network.

frequency:
  inertia: 9 s
  losses:
    - {at: 30 s, size: 1800 MW}

households:
  frequency_response:
    cold: 62%  # 1,000 MW
    central: 50%  # try 0 and 100%

eso:
  load_control:
    broadcast: 10 min  # to reach every meter in GB

comms:
  links:
    wan: {latency: 1 s}
