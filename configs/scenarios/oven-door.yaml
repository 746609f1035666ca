description: The oven recovers from an opened door, and takes up a cold load with no offset, through 6 s of dead time.
rig: oven
duration: 10min
timeline:
  - {at: 2min, kick: {temp: -6}}
  - {at: 6min, load: {heat: -10}}
expect:
  - final: {temp: 0.5}
    writes: 120
  - from: 2min
    until: 6min
    settle: {within: 90s, band: {temp: 1}}
  - from: 6min
    peak: {temp: 6}
