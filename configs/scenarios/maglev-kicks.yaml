description: The ball stays in the air when it is tapped, and as the coil warms up.
rig: maglev
duration: 4s
timeline:
  - {at: 1s, kick: {speed: 25}}
  - {at: 2s, kick: {speed: -25}}
  - {at: 2s, for: 1s, drift: {R: 10.3}}
expect:
  peak: {gap: 2}
  final: {gap: 1}
