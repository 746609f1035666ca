description: A load stronger than the motor pins the voltage at its limit, which saturated_after makes a fault.
rig: motor
change:
  rig:
    safety: {saturated_after: 200ms}
    states: {angle: {trip: null}}
duration: 6s
timeline:
  - {at: 2s, load: {voltage: 15}}
expect:
  fault: saturated
  from: 2s
  safe_within: 3s
