description: The controller damps a swing that would otherwise go on for many seconds.
rig: arm
duration: 10s
timeline:
  - {at: 4s, kick: {link_speed: 1}}
expect:
  - peak: {link: 0.4}
    writes: 150
  - from: 4s
    settle: {within: 3s, band: {link: 0.04, motor: 0.04}}
