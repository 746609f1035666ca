description: The paper's linearization design and error-library rule hold the pendulum.
rig: pendulum
change:
  rig: {design: {method: linearization, trigger: error-library}}
duration: 8s
timeline:
  - {at: 3s, kick: {speed: 0.5}}
expect:
  from: 3s
  peak: {angle: 0.2}
  final: {angle: 0.02}
