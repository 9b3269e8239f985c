extends: winter-peak
description: >-
  The winter peak with a slow, lossy WAN that fails for an hour just before the transformer goes out.

comms:
  links:
    wan:
      latency: {distribution: lognormal, median: 5 s, sigma: 1}
      loss: 2%
      bursts: {every: 20 min, lasts: 30 s}
  outages:
    - link: wan  # or one link, such as "wan:Primary 1"
      start: 16:15
      duration: 1 h
