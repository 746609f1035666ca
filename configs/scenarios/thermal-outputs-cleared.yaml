description: The module clears its outputs with no sign. Reading them back finds that, and the temperatures hold.
rig: thermal
duration: 4min
timeline:
  - {at: 2min, clear: module}
expect:
  - fault: none
  - from: 2min
    peak: {temp1: 2, temp2: 2}
