# The keys that format-1.yaml lacks.
name: room
period: 60s
devices:
  io: {url: "modbus-tcp://127.0.0.1:1502", heartbeat: {every: 60s}}
  board: {url: "serial:///dev/ttyACM0", suffix: true}
states:
  - {name: T, setpoint: 21, region: 3, weight: 2, trip: [5, 40], read: {device: io, input_register: 0, type: float32, valid: [-10, 90]}}
measured_disturbances:
  - {name: outdoor, unit: degC, nominal: 5, region: 8, trip: [-40, 50], column: "#3", read: {device: io, input_register: 2, type: float32}}
actuators:
  - {name: heat, limits: [0, 100], safe: 0, write: {device: io, holding_register: 0, type: float32, read_back: true, read_back_tolerance: 2, read_back_within: 1min}}
safety:
  interlocks: [{name: ready, read: {device: io, input_register: 5, bit: 0}}, {name: fault, read: {device: io, input_register: 5, bit: 3}, invert: true}]
  enables: [{name: run, write: {device: io, holding_register: 0x2000}, on_value: 1, off_value: 5}]
design:
  tuning: gentle
