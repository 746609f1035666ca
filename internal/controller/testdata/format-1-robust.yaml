# The rig that format-1-robust.json was designed for.
name: sample
period: 2ms
delay: 2ms
states:
  - {name: angle, unit: rad, region: 0.8}
  - {name: speed, unit: rad/s, region: 3, rate_of: angle}
actuators:
  - {name: torque, limits: [-20, 20]}
design:
  library: [sin(angle)]
  disturbances: [sign(speed)]
  integral: [angle]
  decay: 0.5
