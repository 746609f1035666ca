description: The levels recover from a cup of water and from a passing leak, over Modbus RTU.
rig: tanks
duration: 6min
timeline:
  - {at: 1min, kick: {upper: 3}}
  - {at: 3min, for: 30s, load: {lower: -0.1}}
expect:
  - peak: {upper: 3.5, lower: 2}
    final: {upper: 0.5, lower: 0.5}
    writes: 80
    shortest_gap: 50ms
  - from: 3m30s
    settle: {within: 1min, band: {lower: 0.5}}
