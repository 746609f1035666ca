# An arm behind a flexible joint, with an interlock and two Modbus TCP devices, at 500 Hz.
name: arm
period: 2ms                # how often the sensors are read
delay: 2ms                 # longest time from a reading to the actuator acting

devices:
  drive:
    url: modbus-tcp://127.0.0.1:1506
    heartbeat:             # keeps the drive's watchdog fed while the controller is silent
      every: 100ms
      write: {holding_register: 20}
  encoder:
    url: modbus-tcp://127.0.0.1:1507

# A value is raw × scale + offset. Addresses are zero-based. Both devices are polled at once.
states:
  - name: link
    unit: rad
    region: 0.6            # half-width around the set-point that the design tries to certify
    trip: [-2.5, 2.5]      # leaving this range is a fault
    read: {device: encoder, input_register: 0, type: int32, scale: 0.0001}
  - name: link_speed
    unit: rad/s
    region: 3
    read: {device: encoder, input_register: 2, type: int32, scale: 0.001}
  - name: motor
    unit: rad
    region: 0.6
    trip: [-2.5, 2.5]
    read: {device: drive, input_register: 0, type: float32, order: BADC}
  - name: motor_speed
    unit: rad/s
    region: 4
    read: {device: drive, input_register: 2, type: float32, order: BADC}

actuators:
  - name: torque
    unit: N·m
    limits: [-5, 5]
    safe: 0                # written on every stop and fault
    write: {device: drive, holding_register: 0, type: int16, scale: 0.001}

# For `tacet record`. The gain damps the swing, which would otherwise build up.
experiment:
  signal: random
  duration: 20s
  hold: 150ms              # the shortest time at one level
  amplitude: {torque: 1.8}
  gain: [[0, 0, -1, -0.3]] # torque per unit of each state

design:
  library: [sin(link)]     # gravity; the states themselves are always included
  known:                   # what need not be learnt narrows the uncertainty
    link: link_speed
    motor: motor_speed
  decay: 0.7               # guaranteed decay rate of the state, 1/s

safety:
  stale_after: 250ms       # no valid reading for this long is a fault
  interlocks:              # each must be closed for the loop to drive the rig
    - {name: guard, read: {device: drive, discrete_input: 0}}
  enables:                 # each is on only while the loop drives the rig
    - {name: power, write: {device: drive, coil: 0}}

emulate:
  plant: arm               # what `tacet emulate` puts behind the devices
  watchdog: 500ms          # the drive sets its safe values after this long without a write
