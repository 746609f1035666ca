description: A device that answers reads and drops writes is a fault, before the pendulum has fallen.
rig: pendulum
duration: 5s
timeline:
  - {at: 2s, for: 1s, lose_writes: 1, kick: {speed: 0.3}}
expect:
  fault: unconfirmed
  from: 3s
  safe_within: 500ms
