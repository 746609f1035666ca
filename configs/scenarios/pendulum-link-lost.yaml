description: A second without the link is a fault, and the safe value goes out once the link is back.
rig: pendulum
duration: 5s
timeline:
  - {at: 2s, for: 1s, disconnect: plc}
expect:
  fault: stale
  from: 3s
  safe_within: 1s
