description: From its two encoders alone, the pole stays up after a tap, and the cart returns on a tilted rail.
rig: cartpole
duration: 12s
timeline:
  - {at: 2s, kick: {spin: 0.3}}
  - {at: 6s, load: {volts: 1}}
expect:
  peak: {pole: 0.08, cart: 0.12}
  final: {cart: 0.04}
  writes: 400
