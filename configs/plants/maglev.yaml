# A steel ball hanging under an electromagnet. The gap is measured downwards from the magnet, whose
# pull goes with the square of current over gap. 1 A carries the ball at 30 mm.
format: 1
description: a steel ball levitated under an electromagnet

parameters:
  g: 9810        # mm/s²
  pull: 8829000  # the magnet's constant over the ball's mass, mm³/(s²·A²)
  R: 10          # the coil's resistance, Ω
  L: 0.2         # and its inductance, H

inputs:
  - {name: voltage, unit: V, limits: [0, 24]}

states:
  - name: gap
    unit: mm
    rate: speed
    start: 30.2
    stops: [10, 50]  # a buffer above, a post below
    noise: 0.005
  - name: speed
    unit: mm/s
    rate: g - pull*(current/gap)^2
    noise: 0.5
    kick: 20
  - name: current
    unit: A
    rate: (voltage - R*current)/L
    start: 1
    noise: 0.001
