# The polynomial system dx1/dt = -x1 + x1²·x2, dx2/dt = u, over Modbus TCP at 500 Hz.
name: polynomial
period: 2ms                # how often the sensors are read
delay: 2ms                 # longest time from a reading to the actuator acting

devices:
  plc:
    url: modbus-tcp://127.0.0.1:1503
    unit: 1

# Addresses are zero-based. Adjacent registers go in one request.
states:
  - name: x1
    region: 0.5            # half-width around the set-point that the design tries to certify
    trip: [-3, 3]          # leaving this range is a fault
    read: {device: plc, holding_register: 100, type: float32}
  - name: x2
    region: 0.5
    trip: [-8, 8]
    read: {device: plc, holding_register: 102, type: float32}

actuators:
  - name: u
    limits: [-20, 20]
    safe: 0                # written on every stop and fault
    write: {device: plc, holding_register: 0, type: float32}

# For `tacet record`. Near the origin the input hardly reaches x1, which would just die away. The centre
# and gain hold the plant near x1 = x2 = 1 instead, where every term of the library shows.
experiment:
  signal: random
  duration: 15s
  hold: 60ms               # the shortest time at one level
  centre: {u: 20}
  amplitude: {u: 6}
  gain: [[-16, -3.5]]      # u per unit of x1 and of x2

design:
  # Only x1^2*x2 is in the plant. A library may hold more terms than are needed.
  library: [x1^2, x1^2*x2, x1*x2^2, x2^3]
  decay: 0.25              # guaranteed decay rate, 1/s; no input can hurry x1, which decays at 1/s

safety:
  stale_after: 250ms       # no valid reading for this long is a fault

emulate:
  plant: polynomial        # what `tacet emulate` puts behind the devices
