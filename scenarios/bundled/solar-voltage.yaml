description: >-
  Solar farms push one rural feeder's voltage up, while its neighbours' sag. The DSO sees only a few
  live readings, and regulates from its estimate. Set dso.policy to default to only watch.

start: 2026-06-17 05:00
duration: 18 h

weather: {sunshine: 100%}

network:
  generic: {kind: rural, primaries: 1}
  voltage_dependence: {active: 1, reactive: 2}

households: {enrolled: 0}
sites: {count: 0}

ders:
  count: 0
  policy: none
  named:
    - {bus: P1 F1 B3, kind: solar, size: 1.5 MW}
    - {bus: P1 F1 B5, kind: solar, size: 3.5 MW, reactive: 0.3 Mvar}

dso:
  policy: voltage-control
  estimation: {enabled: true}

eso:
  reserve: 0 MW
