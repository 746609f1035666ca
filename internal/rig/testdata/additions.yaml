# The keys that format-1.yaml lacks.
name: room
period: 60s
devices:
  io: {url: "modbus-tcp://127.0.0.1:1502"}
states:
  - {name: T, setpoint: 21, region: 3, weight: 2, trip: [5, 40], read: {input_register: 0, type: float32}}
measured_disturbances:
  - {name: outdoor, unit: degC, nominal: 5, region: 8, trip: [-40, 50], column: "#3", read: {input_register: 2, type: float32}}
actuators:
  - {name: heat, limits: [0, 100], safe: 0, write: {holding_register: 0, type: float32}}
design:
  tuning: gentle
