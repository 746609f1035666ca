description: The pendulum stays up with a slow, sticky drive and a coarse, biased encoder that the design never saw.
rig: pendulum
change:
  plant:
    inputs: {torque: {lag: 15ms, dead_band: 0.1, limits: [-10, 10]}}
    states: {angle: {bias: 0.005, resolution: 0.003}}
duration: 10s
timeline:
  - {at: 3s, kick: {speed: 0.9}}
  - {at: 5s, bias: {speed: 0.02}}
expect:
  from: 3s
  peak: {angle: 0.25}
  final: {angle: 0.08}
