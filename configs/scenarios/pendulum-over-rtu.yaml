description: At 50 Hz the pendulum can be held over Modbus RTU at 115200 baud.
rig: pendulum
change:
  rig:
    period: 20ms
    delay: 12ms
    devices: {plc: {url: "modbus-rtu:///dev/ttyUSB0?baud=115200"}}
duration: 10s
timeline:
  - {at: 3s, kick: {speed: 0.7}}
expect:
  peak: {angle: 0.3}
  final: {angle: 0.06}
