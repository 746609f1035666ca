description: The board resets just as the motor is on its way back. The daemon takes it up again from there.
rig: motor
change:
  rig: {safety: {stale_after: 1s}}
duration: 6s
timeline:
  - {at: 2s, kick: {angle: 2}}
  - {at: 2.05s, for: 400ms, reboot: board}
expect:
  - {from: 2.05s, until: 2.4s, safe_within: 1ms}
  - from: 2.45s
    settle: {within: 1.5s, band: {angle: 0.25}}
