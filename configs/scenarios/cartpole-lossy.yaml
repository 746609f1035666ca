description: The observer rides out lost replies and jitter.
rig: cartpole
duration: 8s
timeline:
  - {at: 1s, lose: 0.005, latency: 300us, jitter: 2ms}
  - {at: 3s, kick: {spin: 0.3}}
expect:
  peak: {pole: 0.08, cart: 0.12}
  final: {cart: 0.04}
