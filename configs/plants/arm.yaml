# One link hanging from a motor through a torsion spring. Both angles are zero when it hangs straight down.
format: 1
description: a lightly damped arm behind a flexible joint

parameters:
  link_inertia: 0.1    # kg·m²
  motor_inertia: 0.05  # kg·m², seen from the joint
  stiffness: 2         # N·m/rad
  weight: 1            # mass × gravity × lever, N·m
  link_drag: 0.01      # N·m·s
  motor_drag: 0.05     # N·m·s

inputs:
  - {name: torque, unit: N·m, limits: [-5, 5]}

states:
  - name: link
    unit: rad
    rate: link_speed
    start: 0.1
    noise: 0.0005
  - name: link_speed
    unit: rad/s
    rate: (stiffness*(motor - link) - weight*sin(link) - link_drag*link_speed)/link_inertia
    noise: 0.005
    kick: 0.8
  - name: motor
    unit: rad
    rate: motor_speed
    start: 0.1
    noise: 0.0005
  - name: motor_speed
    unit: rad/s
    rate: (stiffness*(link - motor) - motor_drag*motor_speed + torque)/motor_inertia
    noise: 0.005
