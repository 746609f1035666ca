description: On RS-485 a late reply has no id to betray it, and still none is taken for another.
rig: tanks
change:
  rig: {safety: {stale_after: 5s}}
duration: 4min
timeline:
  - {at: 10s, lose: 0.005, corrupt: 0.02, duplicate: 0.02, late: 0.01, late_by: 150ms}
  - {at: 1min, kick: {upper: 3}}
expect:
  peak: {upper: 3.5, lower: 2.5}
  final: {upper: 0.5, lower: 0.5}
