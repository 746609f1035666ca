description: The paper's contraction design and error-state rule hold the pendulum, but write on most ticks.
rig: pendulum
change:
  rig: {design: {method: contraction, trigger: error-state}}
duration: 8s
timeline:
  - {at: 3s, kick: {speed: 0.5}}
expect:
  from: 3s
  peak: {angle: 0.2}
  final: {angle: 0.02}
