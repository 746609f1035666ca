description: Lost, late, doubled, damaged and refused frames over TCP never become a wrong reading.
rig: pendulum
duration: 8s
timeline:
  - {at: 1s, for: 5s, lose: 0.002, late: 0.01, late_by: 5ms, duplicate: 0.02, corrupt: 0.001, busy: 0.02}
  - {at: 3s, kick: {speed: 0.7}}
expect:
  from: 3s
  peak: {angle: 0.25}
  final: {angle: 0.03}
