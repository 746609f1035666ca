# The polynomial system of Chen, De Persis, Bisoffi and Tesi, "Event-triggered control of nonlinear
# systems from data". It escapes in finite time when x1·x2 stays above 1.
format: 1
description: a polynomial system whose first state the input barely reaches

parameters:
  a: 1       # the rate at which x1 decays by itself, 1/s

inputs:
  - {name: u, limits: [-20, 20]}

states:
  - name: x1
    rate: -a*x1 + x1^2*x2
    start: 0.4
    noise: 0.0002
    kick: 0.1
  - name: x2
    rate: u
    start: 0.2
    noise: 0.0002
    kick: 0.2
