description: The checksum keeps damaged lines away from the law.
rig: motor
change:
  rig: {safety: {stale_after: 1s}}
duration: 8s
timeline:
  - {at: 1s, corrupt: 0.05, lose: 0.02}
  - {at: 3s, kick: {angle: 1.5}}
expect:
  peak: {angle: 1.8}
  final: {angle: 0.2}
