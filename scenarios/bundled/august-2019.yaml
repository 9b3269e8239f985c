description: >-
  A calibrated replay of the power cut of 9 August 2019. Losses, demand and inertia are from the
  reports of National Grid ESO and Ofgem; the response is fitted to the measured frequency.

start: 2019-08-09 16:52  # 15:52 UTC
duration: 7 min

frequency:
  # trace: {file: f-2019-8.csv, drives: false}  # draws NESO's record beside the model
  demand: 29 GW
  inertia: 210 GVA s
  damping: 0.85  # fitted: 1.7% a hertz
  losses:
    - {at: "16:52:33.5", size: 150 MW, name: "Embedded, on vector shift"}
    - {at: "16:52:33.8", size: 737 MW, name: Hornsea}
    - {at: "16:52:34", size: 244 MW, name: Little Barford}
    - {at: "16:53:31", size: 210 MW, name: Little Barford}
    - {at: "16:53:58", size: 187 MW, name: Little Barford}
  embedded:
    - {size: 413 MW, rocof: 0.125 Hz/s}  # fitted, within the reported 350 to 430 MW
    - {size: 200 MW, below: 49 Hz}

  # The day's batteries, taken to be linear up to 0.5 Hz.
  containment: {size: 472 MW, knee: 0.015 Hz, knee_share: 0, sustained: 30 min}
  # Fitted: 686 MW at 0.5 Hz, with a lag of 6.1 s.
  primary: {gain: 2.366, full: 0.5 Hz, lead: 0 s, lag: 6.1 s, limit: 686 MW}
  secondary: {limit: 686 MW}
  # Fitted to the recovery. It stands for all that the control room instructed.
  fast_reserve: {size: 2060 MW, delay: 75 s, ramp: 430 MW/min, lasts: 1 d}

  disconnection:
    net: 37.6%  # 350 MW of the 931 MW
    stages:
      - {below: 48.8 Hz, share: 3.21%}  # 931 MW
      - {below: 48.75 Hz, share: 5%}
      - {below: 48.7 Hz, share: 10%}

households:
  frequency_response:
    cold: 0  # no home had a controller; try 30%
    wet: 0

dso: {policy: none}
eso: {reserve: 0 MW}
