description: >-
  On a summer's day the ESO buys reactive power from the DERMS, to absorb and then to inject. A DER
  drops out and another loses its link, and the DERMS makes up for both.

start: 2026-06-17 09:00
duration: 6 h

steps: {network: 20 s}

network:
  generic: {kind: rural, primaries: 1, feeders: 4, feeder_length: 20 km, homes_per_primary: 3000}

households: {enrolled: 0}
sites: {count: 0}

ders:
  count: 0
  named:
    - {bus: P1 F1 B5, kind: solar, size: 2 MW, rating: 2.5 MVA, reactive: 1.5 Mvar, reactive_bid: {availability: 1 GBP/Mvar/h, utilisation: 2 GBP/Mvarh}}
    - {bus: P1 F2 B4, kind: battery, size: 2 MW, rating: 2.5 MVA, reactive: 1.5 Mvar, reactive_bid: {availability: 1 GBP/Mvar/h, utilisation: 3 GBP/Mvarh}}
    - {bus: P1 F3 B3, kind: solar, size: 2 MW, rating: 2.5 MVA, reactive: 1.5 Mvar, reactive_bid: {availability: 2 GBP/Mvar/h, utilisation: 4 GBP/Mvarh}}
    - {bus: P1 F4 B2, kind: generator, size: 2 MW, rating: 2.5 MVA, reactive: 1.5 Mvar, reactive_bid: {availability: 2 GBP/Mvar/h, utilisation: 6 GBP/Mvarh}}
  outages:
    - {der: 1, start: 11:20, duration: 25 min}

comms:
  outages:
    - {link: "man:der:0", start: 13:10, duration: 25 min}

eso:
  reserve: 0 MW
  reactive:
    needs:
      - {start: 11:00, duration: 1 h, amount: -1.2 Mvar}
      - {start: 12:00, duration: 1 h, amount: -1.8 Mvar}
      - {start: 13:00, duration: 1 h, amount: 1.8 Mvar}
