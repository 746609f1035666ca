description: The pendulum is held through an adapter that echoes, by a device that writes and reads in one request.
rig: pendulum
change:
  rig:
    period: 15ms
    delay: 15ms
    devices: {plc: {url: "modbus-rtu:///dev/ttyUSB0?baud=115200&parity=even", echo: true, write_function: 23}}
    states:
      angle: {read: {input_register: null, holding_register: 10}}
      speed: {read: {input_register: null, holding_register: 12}}
duration: 8s
timeline:
  - {at: 3s, kick: {speed: 0.7}}
expect:
  from: 3s
  peak: {angle: 0.2}
  final: {angle: 0.03}
