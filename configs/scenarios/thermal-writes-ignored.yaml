description: The module clears its outputs, and then acknowledges writes without obeying them. That is a fault.
rig: thermal
duration: 130s
timeline:
  - {at: 2min, clear: module, ignore_writes: 1}
expect:
  fault: unconfirmed
