# Two bench-top tanks. A pump fills the upper one, which drains into the lower one. Both outflows
# follow Torricelli's law.
format: 1
description: two coupled water tanks and one pump

parameters:
  area: 15.5     # cross-section of a tank, cm²
  outlet1: 0.18  # cross-section of the upper tank's outlet, cm²
  outlet2: 0.18  # and of the lower tank's
  flow: 3.3      # the pump's delivery, cm³/s per V
  g: 981         # cm/s²

inputs:
  - {name: pump, unit: V, limits: [0, 22]}

states:
  - name: upper
    unit: cm
    rate: (flow*pump - outlet1*sqrt(2*g*upper))/area
    start: 14
    stops: [0, 30]   # empty, and overflowing
    noise: 0.03
    kick: 2          # a cup of water
  - name: lower
    unit: cm
    rate: (outlet1*sqrt(2*g*upper) - outlet2*sqrt(2*g*lower))/area
    start: 14
    stops: [0, 30]
    noise: 0.03
    kick: 1
