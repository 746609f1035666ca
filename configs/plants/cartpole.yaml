# A pole balanced on a cart, which a DC motor drives along a rail. The pole's angle is zero when it is upright.
format: 1
description: a pole on a cart, with an encoder on each and no speed sensors

parameters:
  M: 0.93            # the mass of cart and pole, kg
  h: 0.076           # the pole's mass × the height of its centre, kg·m
  J: 0.033           # the pole's inertia about its pivot, kg·m²
  push: 1.72         # N/V
  brake: 13.1        # back-EMF and friction, N·s/m
  drag: 0.0024       # at the pivot, N·m·s
  g: 9.81

inputs:
  - {name: volts, unit: V, limits: [-10, 10]}

states:
  - name: cart
    unit: m
    rate: speed
    start: 0.02
  - name: speed
    unit: m/s
    rate: >-
      (J*(push*volts - brake*speed - h*spin^2*sin(pole)) + h*cos(pole)*(h*g*sin(pole) - drag*spin))
      /(M*J - (h*cos(pole))^2)
  - name: pole
    unit: rad
    rate: spin
  - name: spin
    unit: rad/s
    rate: >-
      (h*cos(pole)*(push*volts - brake*speed - h*spin^2*sin(pole)) + M*(h*g*sin(pole) - drag*spin))
      /(M*J - (h*cos(pole))^2)
    kick: 0.25       # a tap on the pole
