description: An operator's stop switches the heaters off, and a start brings the board back.
rig: thermal
duration: 5min
timeline:
  - {at: 1min, command: stop}
  - {at: 65s, command: start}
expect:
  - {from: 1min, until: 65s, safe_within: 500ms}
  - {from: 61s, until: 65s, writes: 0}
  - final: {temp1: 0.6, temp2: 0.6}
