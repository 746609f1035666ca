description: Heaters that burn out are driven to full duty, which saturated_after makes a fault.
rig: thermal
change:
  rig: {safety: {saturated_after: 20s}}
duration: 3min
timeline:
  - {at: 30s, drift: {power: 0}}
expect:
  fault: saturated
  from: 30s
  safe_within: 2min
