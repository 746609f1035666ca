description: Losing one device does not hold up the safe values of the other.
rig: arm
duration: 3s
timeline:
  - {at: 2s, disconnect: encoder}
expect:
  fault: stale
  from: 2s
  safe_within: 280ms
