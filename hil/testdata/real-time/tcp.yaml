description: Over Modbus TCP the arm is driven, and the guard's opening is a fault that makes it safe.
rig: arm
change:
  rig: {safety: {stale_after: 5s}, emulate: {watchdog: null}}
duration: 3s
timeline:
  - {at: 0.2s, open: guard}
expect:
  fault: interlock
  from: 0.2s
  safe_within: 2.8s
