# Two small heaters side by side on a board, each with a thermometer. Each loses heat to the room by
# convection and radiation, and warms the other.
format: 1
description: a board with two heaters that warm each other

parameters:
  capacity: 1        # of one heater, J/K
  power: 2           # at full duty, W
  loss: 0.03         # to the air, W/K
  coupling: 0.015    # between the heaters, W/K
  radiation: 5.1e-11 # emissivity × area × the Stefan-Boltzmann constant, W/K⁴
  room: 22           # °C

inputs:
  - {name: heater1, unit: "%", limits: [0, 100]}
  - {name: heater2, unit: "%", limits: [0, 100]}

states:
  - name: temp1
    unit: °C
    rate: >-
      (power*heater1/100 - loss*(temp1 - room) - coupling*(temp1 - temp2)
      - radiation*((temp1 + 273.15)^4 - (room + 273.15)^4))/capacity
    start: 48
    noise: 0.03
    kick: -3         # a draught
  - name: temp2
    unit: °C
    rate: >-
      (power*heater2/100 - loss*(temp2 - room) - coupling*(temp2 - temp1)
      - radiation*((temp2 + 273.15)^4 - (room + 273.15)^4))/capacity
    start: 44
    noise: 0.03
    kick: -1.5
