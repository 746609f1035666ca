# An inverted pendulum behind a PLC, over Modbus TCP at 1 kHz.
name: pendulum
period: 1ms                # how often the sensors are read
delay: 1ms                 # longest time from a reading to the actuator acting

devices:
  plc:
    url: modbus-tcp://127.0.0.1:1502
    # modbus-rtu:///dev/ttyUSB0?baud=115200&parity=none
    # serial:///dev/ttyACM0?baud=115200
    unit: 1

# A value is raw × scale + offset. Addresses are zero-based. Adjacent registers go in one request.
states:
  - name: angle
    unit: rad
    setpoint: 0
    region: 0.8            # half-width around the set-point that the design tries to certify
    trip: [-1.5, 1.5]      # leaving this range is a fault
    read: {device: plc, input_register: 0, type: float32, order: CDAB}
  - name: speed
    unit: rad/s
    region: 3
    trip: [-10, 10]
    read: {device: plc, input_register: 2, type: int16, scale: 0.001}
    # or, with no sensor:  rate_of: angle

actuators:
  - name: torque
    unit: N·m
    limits: [-20, 20]
    safe: 0                # written on every stop and fault
    write: {device: plc, holding_register: 0, type: int16, scale: 0.001}

# For `tacet record`. The pendulum would fall in open loop, so the signal rides on a rough gain.
experiment:
  signal: random
  duration: 20s
  hold: 200ms              # the shortest time at one level
  amplitude: {torque: 11}
  gain: [[-22, -5]]        # torque per unit of angle and of speed

design:
  library: [sin(angle)]    # the nonlinear terms; the states themselves are always included
  method: robust           # robust | observer | linearization | contraction
  trigger: dynamic         # dynamic | static | periodic; each other method has its own
  decay: 1                 # guaranteed decay rate of the state, 1/s

safety:
  stale_after: 250ms       # no valid reading for this long is a fault

emulate:
  plant: pendulum          # what `tacet emulate` puts behind the devices
