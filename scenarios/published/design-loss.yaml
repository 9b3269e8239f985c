description: The lowest frequency after losing 1,320 MW of 22 GW, in a run of the whole federation.
source: Samarakoon (2012), Use of Smart Meters for Frequency and Voltage Control, chapter 3
checks:
  - name: Nadir, H = 9 s
    method: run
    given:
      figure: nadir_hz
      scenario:
        duration: 2 min
        frequency: {demand: 22 GW, inertia: 9 s, losses: [{at: 10 s, size: 1320 MW}]}
        households: {count: 100, policy: none}
        eso: {policy: none}
    unit: Hz
    published: 49.42
    tolerance: 0.01
    basis: fitted  # the governor's gain was chosen to give it
