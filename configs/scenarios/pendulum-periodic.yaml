description: Periodic control holds the pendulum, with no trigger at all.
rig: pendulum
change:
  rig: {design: {trigger: periodic}}
duration: 8s
timeline:
  - {at: 3s, kick: {speed: 0.9}}
expect:
  peak: {angle: 0.3}
  final: {angle: 0.02}
