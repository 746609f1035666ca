# A geared DC motor seen from its output shaft. The winding's inductance is neglected.
format: 1
description: a geared DC motor with dry friction and only an encoder

parameters:
  J: 0.006        # inertia, kg·m²
  k: 0.38         # torque constant, N·m/A, and back EMF, V·s
  R: 3.8          # winding resistance, Ω
  viscous: 0.002  # N·m·s
  dry: 0.02       # Coulomb friction, N·m
  creep: 0.05     # speed over which the dry friction builds up, rad/s

inputs:
  - {name: voltage, unit: V, limits: [-12, 12]}

states:
  - name: angle
    unit: rad
    rate: speed
    start: 0.5
    resolution: 0.000766990393943   # 8,192 counts per turn
  - name: speed
    unit: rad/s
    rate: (k*(voltage - k*speed)/R - viscous*speed - dry*tanh(speed/creep))/J
    kick: 8                         # a shove
