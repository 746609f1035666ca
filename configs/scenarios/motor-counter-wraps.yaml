description: The set-point lies where the encoder's counter wraps, and the motor does not go the long way round.
rig: motor
change:
  rig:
    states: {angle: {wrap: 16*pi, trip: null, read: {type: uint16}}}
duration: 8s
timeline:
  - {at: 2s, kick: {speed: -8}}
  - {at: 5s, kick: {speed: 8}}
expect:
  peak: {angle: 1}
  final: {angle: 0.2}
