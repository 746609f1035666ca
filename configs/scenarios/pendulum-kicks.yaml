description: The pendulum recovers from three kicks, with writes on at most 1% of ticks.
rig: pendulum
duration: 12s
timeline:
  - {at: 3s, kick: {speed: 0.9}}
  - {at: 6s, kick: {speed: -0.9}}
  - {at: 9s, kick: {angle: 0.2}}
expect:
  - peak: {angle: 0.3}
    final: {angle: 0.03, speed: 0.2}
    writes: 120
  - from: 9s
    settle: {within: 2s, band: {angle: 0.05}}
