description: >-
  The 1,320 MW design loss on a summer night with little inertia. Fridges and freezers on fast
  meters hold the frequency up.

start: 2026-07-19 05:00
duration: 10 min

frequency:
  demand: 22 GW
  inertia: 3 s  # or stored energy, such as 66 GVA s
  losses:
    - {at: 30 s, size: 1320 MW}
  # containment: {size: 500 MW}  # batteries; also moderation and regulation

households:
  frequency_response:
    cold: 40%  # 640 MW; also wet, cooking, inline, lighting, cars, heat_pumps and batteries
    wet: 0
    delay:
      preset: fast-meter  # rig is the measured smart meter, which takes 3 to 4 s
      # meter: [100 ms, 300 ms]  # also read, decide and switch

dso: {policy: none}
eso: {reserve: 0 MW}
