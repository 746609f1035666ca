description: With only an encoder, the motor returns to its position against dry friction.
rig: motor
duration: 10s
timeline:
  - {at: 3s, kick: {angle: 1.5}}
  - {at: 6s, kick: {speed: -8}}
expect:
  - final: {angle: 0.2}
    writes: 300
  - from: 3s
    until: 6s
    settle: {within: 1.5s, band: {angle: 0.25}}
