description: >-
  A real English street of 55 homes, each with an electric car on its own phase. Taken as balanced,
  the feeder looks healthy. Phase by phase, it is not.

start: 2026-01-14 14:00
duration: 18 h

network:
  builtin: ieee_european_lv_asymmetric  # its loads say where the homes are, and on which phase
  # phases: 1  # to see what a balanced study would

households:
  represents: 55  # the street stands only for itself
  cars: {share: 100%, charger: 7.36 kW}

eso:
  reserve: 0 MW
