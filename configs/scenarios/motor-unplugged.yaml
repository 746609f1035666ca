description: With the cable pulled for good, only the board's own watchdog can stop the motor, and it does.
rig: motor
duration: 4s
timeline:
  - {at: 2s, kick: {angle: 2}}
  - {at: 2.05s, disconnect: board}
expect:
  fault: stale
  from: 2.05s
  safe_within: 510ms
