description: Over the line protocol the motor is brought back from far away, through damaged lines.
rig: motor
change:
  rig: {safety: {stale_after: 5s}, states: {angle: {trip: null}}}
  plant: {states: {angle: {start: 2}}}
duration: 3s
timeline:
  - {at: 0s, for: 1s, corrupt: 0.05}
expect:
  settle: {within: 3s, band: {angle: 1.5}}
