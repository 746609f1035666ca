description: Over Modbus RTU on a pty the pump answers a kick, and a stop switches it off.
rig: tanks
change:
  rig: {safety: {stale_after: 5s}}
duration: 3s
timeline:
  - {at: 0s, kick: {upper: 2}}
  - {at: 0.3s, command: stop}
expect:
  from: 0.3s
  safe_within: 2.7s
