# The inverted pendulum of Chen, De Persis, Bisoffi and Tesi, "Event-triggered control of nonlinear
# systems from data", with the paper's parameters. The angle is zero when upright.
format: 1
description: an inverted pendulum, driven by a torque at its pivot

parameters:
  m: 1       # mass, kg
  l: 1       # pivot to centre of mass, m
  g: 9.8     # gravity, m/s²
  h: 0.01    # viscous friction, N·m·s

inputs:
  - {name: torque, unit: N·m, limits: [-20, 20]}

states:
  - name: angle
    unit: rad
    rate: speed
    start: 0.1
    noise: 0.001
  - name: speed
    unit: rad/s
    rate: g/l*sin(angle) - h/(m*l^2)*speed + torque/(m*l^2)
    noise: 0.01
    kick: 0.9
