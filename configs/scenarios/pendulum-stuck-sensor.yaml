description: An angle that stops changing is caught by frozen_after.
rig: pendulum
change:
  rig: {safety: {frozen_after: 200ms}}
duration: 3s
timeline:
  - {at: 2s, stuck: angle}
expect:
  fault: frozen
  from: 2s
  safe_within: 230ms
