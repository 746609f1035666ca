description: Integral action removes a constant torque that pushes the pendulum aside.
rig: pendulum
change:
  rig: {design: {integral: [angle], load: {torque: 1}, decay: 0.5}}
duration: 15s
timeline:
  - {at: 3s, load: {torque: 1}}
expect:
  peak: {angle: 0.25}
  final: {angle: 0.02}
