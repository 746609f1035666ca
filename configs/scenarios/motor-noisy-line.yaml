description: The checksum keeps damaged lines away from the law.
rig: motor
duration: 8s
timeline:
  - {at: 1s, corrupt: 0.05, lose: 0.02}
  - {at: 3s, kick: {speed: 8}}
expect:
  from: 3s
  peak: {angle: 1.2}
  final: {angle: 0.2}
