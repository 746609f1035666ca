description: The polynomial plant returns to the origin after a kick in each state.
rig: polynomial
duration: 30s
timeline:
  - {at: 5s, kick: {x1: 0.2}}
  - {at: 15s, kick: {x2: 0.3}}
expect:
  - peak: {x1: 0.42, x2: 0.35}
    final: {x1: 0.02, x2: 0.03}
    writes: 100
  - from: 15s
    settle: {within: 6s, band: {x2: 0.05}}
