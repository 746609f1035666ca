description: Through a gateway, the heaters are driven again after the connection is reset.
rig: thermal
change:
  rig: {safety: {stale_after: 10s}}
duration: 2s
timeline:
  - {at: 0.3s, for: 200ms, disconnect: module}
expect:
  peak: {temp1: 4, temp2: 4}
