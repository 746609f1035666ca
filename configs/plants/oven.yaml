# A hot-air oven. The heater warms up with a lag, and its air passes a long duct before it reaches the chamber.
format: 1
description: an oven whose heat arrives 6 s late, through a lag that nobody measures

parameters:
  rise: 2            # above the room, at rest, K per % of heat
  cooling: 60        # the chamber's time constant, s
  room: 20           # °C

inputs:
  - {name: heat, unit: "%", limits: [0, 100], dead_time: 6s, lag: 4s}

states:
  - name: temp
    unit: °C
    rate: (room + rise*heat - temp)/cooling
    start: 117
    noise: 0.05
    kick: -4         # the door is opened
