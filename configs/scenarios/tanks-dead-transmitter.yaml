description: When one unit on the bus goes silent, the other still gets its safe value.
rig: tanks
duration: 40s
timeline:
  - {at: 30s, device: levels, lose: 1}
expect:
  fault: stale
  from: 30s
  safe_within: 1.5s
