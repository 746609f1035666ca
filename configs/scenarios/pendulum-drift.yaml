description: The pendulum stays up while its mass drifts 30% from the one that was logged.
rig: pendulum
duration: 12s
timeline:
  - {at: 1s, for: 5s, drift: {m: 1.3}}
  - {at: 7s, kick: {speed: 0.9}}
expect:
  from: 3s
  peak: {angle: 0.25}
  final: {angle: 0.03}
