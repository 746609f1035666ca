description: Opening the guard cuts the power. Closing it again starts nothing until a reset and a start.
rig: arm
duration: 10s
timeline:
  - {at: 2s, for: 1s, open: guard}
  - {at: 4s, command: reset}
  - {at: 5s, command: start}
  - {at: 6s, kick: {link_speed: 1}}
expect:
  - {from: 2s, until: 5s, fault: interlock, safe_within: 30ms}
  - final: {link: 0.04}
