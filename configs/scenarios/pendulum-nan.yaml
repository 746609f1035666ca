description: A moment of NaN from the angle sensor is ridden through, and a lasting one is a fault.
rig: pendulum
duration: 5s
timeline:
  - {at: 1s, for: 20ms, nan: angle}
  - {at: 3s, nan: angle}
expect:
  - until: 3s
    final: {angle: 0.05}
  - from: 3s
    fault: non-finite
    safe_within: 280ms
