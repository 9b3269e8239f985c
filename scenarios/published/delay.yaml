description: >-
  What delay does to the published sheds at 22 GW: 200 ms costs almost nothing, and after 5 s (or 2 s
  at low inertia) they gain almost nothing.
source: Samarakoon (2012), Use of Smart Meters for Frequency and Voltage Control, chapter 3
checks:
  - name: Change with 200 ms, 1,320 MW lost, H = 9 s
    <<: &delay {method: delay_effect, unit: Hz, published: 0, tolerance: 0.06, basis: prediction}
    given: {loss: 1320 MW, inertia: 9 s, demand: 22 GW, shed: 200 MW, delay: 200 ms, against: no delay}
  - name: Change with 200 ms, 1,320 MW lost, H = 3 s
    <<: *delay
    given: {loss: 1320 MW, inertia: 3 s, demand: 22 GW, shed: 500 MW, delay: 200 ms, against: no delay}
  - name: Change with 200 ms, 1,800 MW lost, H = 9 s
    <<: *delay
    given: {loss: 1800 MW, inertia: 9 s, demand: 22 GW, shed: 700 MW, delay: 200 ms, against: no delay}
  - name: Change with 200 ms, 1,800 MW lost, H = 3 s
    <<: *delay
    given: {loss: 1800 MW, inertia: 3 s, demand: 22 GW, shed: 1000 MW, delay: 200 ms, against: no delay}
  - name: Gain at 5 s, 1,320 MW lost, H = 9 s
    <<: *delay
    given: {loss: 1320 MW, inertia: 9 s, demand: 22 GW, shed: 200 MW, delay: 5 s, against: no shed}
  - name: Gain at 5 s, 1,800 MW lost, H = 9 s
    <<: *delay
    given: {loss: 1800 MW, inertia: 9 s, demand: 22 GW, shed: 700 MW, delay: 5 s, against: no shed}
  - name: Gain at 2 s, 1,320 MW lost, H = 3 s
    <<: *delay
    given: {loss: 1320 MW, inertia: 3 s, demand: 22 GW, shed: 500 MW, delay: 2 s, against: no shed}
  - name: Gain at 2 s, 1,800 MW lost, H = 3 s
    <<: *delay
    given: {loss: 1800 MW, inertia: 3 s, demand: 22 GW, shed: 1000 MW, delay: 2 s, against: no shed}
