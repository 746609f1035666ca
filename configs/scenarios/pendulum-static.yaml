description: The static trigger holds the pendulum too, with more writes than the dynamic one.
rig: pendulum
change:
  rig: {design: {trigger: static}}
duration: 8s
timeline:
  - {at: 3s, kick: {speed: 0.9}}
expect:
  from: 3s
  peak: {angle: 0.2}
  final: {angle: 0.03}
  writes: 1000
