description: The daemon rides through a connection that is reset, and carries on.
rig: pendulum
duration: 8s
timeline:
  - {at: 3s, for: 50ms, disconnect: plc}
  - {at: 4s, kick: {speed: 0.9}}
expect:
  from: 3s
  peak: {angle: 0.2}
  final: {angle: 0.03}
