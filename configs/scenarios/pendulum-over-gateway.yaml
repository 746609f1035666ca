description: The pendulum is held with RTU frames through a TCP gateway.
rig: pendulum
change:
  rig:
    period: 10ms
    delay: 10ms
    devices: {plc: {url: "modbus-rtu-tcp://127.0.0.1:4001"}}
duration: 10s
timeline:
  - {at: 0s, latency: 1ms}
  - {at: 3s, kick: {speed: 0.7}}
expect:
  peak: {angle: 0.3}
  final: {angle: 0.06}
