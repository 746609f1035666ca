description: Both temperatures recover from a draught, through a TCP gateway.
rig: thermal
duration: 6min
timeline:
  - {at: 2min, kick: {temp1: -4, temp2: -2}}
expect:
  - final: {temp1: 0.6, temp2: 0.6}
    writes: 80
  - from: 2min
    settle: {within: 80s, band: {temp1: 1, temp2: 1}}
