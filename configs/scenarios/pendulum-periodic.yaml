description: Periodic control holds the pendulum, with no trigger at all.
rig: pendulum
change:
  rig: {design: {trigger: periodic}}
duration: 8s
timeline:
  - {at: 3s, kick: {speed: 0.9}}
expect:
  from: 3s
  peak: {angle: 0.2}
  final: {angle: 0.02}
