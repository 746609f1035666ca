description: A blow that no torque can counter trips the rig, and the torque goes to zero at once.
rig: pendulum
duration: 3s
timeline:
  - {at: 2s, kick: {speed: 12}}
expect:
  fault: trip
  from: 2s
  safe_within: 30ms
