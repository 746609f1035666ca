description: At 67 Hz the pendulum can be held over Modbus RTU at 115200 baud.
rig: pendulum
change:
  rig:
    period: 15ms
    delay: 15ms
    devices: {plc: {url: "modbus-rtu:///dev/ttyUSB0?baud=115200"}}
duration: 10s
timeline:
  - {at: 3s, kick: {speed: 0.7}}
expect:
  from: 3s
  peak: {angle: 0.2}
  final: {angle: 0.03}
