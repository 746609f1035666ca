description: Latency and jitter of several periods cost ticks, and not the pendulum.
rig: pendulum
duration: 8s
timeline:
  - {at: 1s, latency: 1ms, jitter: 2ms}
  - {at: 3s, kick: {speed: 0.9}}
expect:
  from: 3s
  peak: {angle: 0.2}
  final: {angle: 0.03}
