# A steel ball under an electromagnet, over Modbus TCP at 1 kHz.
# Left alone, its error doubles every 27 ms.
name: maglev
period: 1ms                # how often the sensors are read
delay: 1ms                 # longest time from a reading to the actuator acting

devices:
  amplifier:
    url: modbus-tcp://127.0.0.1:1505
    unit: 255              # the usual id of a device that is reached directly

# A value is raw × scale + offset. Addresses are zero-based. Adjacent registers go in one request.
states:
  - name: gap
    unit: mm
    setpoint: 30
    region: 4              # half-width around the set-point that the design tries to certify
    trip: [15, 45]         # leaving this range is a fault
    read: {device: amplifier, input_register: 0, type: int32, scale: 0.001}
  - name: speed
    unit: mm/s
    region: 120
    read: {device: amplifier, input_register: 2, type: float32, order: DCBA}
  - name: current
    unit: A
    setpoint: 1            # what carries the ball at 30 mm
    region: 0.4
    read: {device: amplifier, input_register: 4, type: uint16, scale: 0.0001}

actuators:
  - name: voltage
    unit: V
    limits: [0, 24]        # one-sided: the magnet can only pull
    safe: 0                # written on every stop and fault; the ball drops onto its post
    write: {device: amplifier, holding_register: 0, type: uint16, scale: 0.001}

# For `tacet record`. The ball would drop in open loop, so the signal rides on a rough gain.
experiment:
  signal: random
  duration: 10s
  hold: 40ms               # the shortest time at one level
  centre: {voltage: 10}
  amplitude: {voltage: 4}
  gain: [[1.7, 0.064, -16]]   # volts per unit of gap, of speed and of current

design:
  library: [(current/gap)^2]  # the magnet's pull; the states themselves are always included
  decay: 5                 # guaranteed decay rate of the state, 1/s

safety:
  stale_after: 250ms       # no valid reading for this long is a fault

emulate:
  plant: maglev            # what `tacet emulate` puts behind the devices
