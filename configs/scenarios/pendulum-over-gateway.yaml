description: The pendulum is held with RTU frames through a TCP gateway.
rig: pendulum
change:
  rig:
    period: 2ms
    delay: 2ms
    devices: {plc: {url: "modbus-rtu-tcp://127.0.0.1:4001"}}
duration: 10s
timeline:
  - {at: 0s, latency: 300us}
  - {at: 3s, kick: {speed: 0.7}}
expect:
  from: 3s
  peak: {angle: 0.2}
  final: {angle: 0.03}
