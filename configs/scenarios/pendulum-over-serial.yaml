description: The pendulum is held over the plain line protocol, with no checksums.
rig: pendulum
change:
  rig:
    period: 5ms
    delay: 10ms
    devices: {plc: {url: "serial:///dev/ttyACM0?baud=115200", unit: null}}
    states:
      angle: {read: {field: 0, input_register: null, type: null, order: null}}
      speed: {read: {field: 1, input_register: null}}
    actuators:
      torque: {write: {field: 0, holding_register: null}}
duration: 10s
timeline:
  - {at: 3s, kick: {speed: 0.7}}
expect:
  from: 3s
  peak: {angle: 0.2}
  final: {angle: 0.03}
