# A board with two heaters, over Modbus RTU through a TCP gateway at 5 Hz.
name: thermal
period: 200ms              # how often the sensors are read
delay: 100ms               # longest time from a reading to the actuator acting

devices:
  module:
    url: modbus-rtu-tcp://127.0.0.1:1504   # RTU frames, passed through a TCP connection
    unit: 7

# A value is raw × scale + offset. Addresses are zero-based. Adjacent registers go in one request.
states:
  - name: temp1
    unit: °C
    setpoint: 50
    region: 8              # half-width around the set-point that the design tries to certify
    trip: [0, 85]          # leaving this range is a fault
    read: {device: module, input_register: 0, type: int16, scale: 0.01, sentinels: [0x8000]}   # 0x8000: open sensor
  - name: temp2
    unit: °C
    setpoint: 45
    region: 8
    trip: [0, 85]
    read: {device: module, input_register: 1, type: int16, scale: 0.01, sentinels: [0x8000]}

# Both heaters go out in one write.
actuators:
  - name: heater1
    unit: "%"
    limits: [0, 100]       # one-sided: design finds the duty that holds the set-point
    safe: 0                # written on every stop and fault
    write: {device: module, holding_register: 0, type: uint16, scale: 0.1}
  - name: heater2
    unit: "%"
    limits: [0, 100]
    safe: 0
    write: {device: module, holding_register: 1, type: uint16, scale: 0.1}

# For `tacet record`. The board is stable, so the experiment runs in open loop.
experiment:
  signal: random
  duration: 15min
  hold: 10s                # the shortest time at one level
  centre: {heater1: 54, heater2: 38}
  amplitude: {heater1: 40, heater2: 35}

design:
  library: [temp1^2, temp2^2]   # the bend that radiation adds over this range
  decay: 0.05              # guaranteed decay rate of the state, 1/s; left alone, the board cools at 0.037/s

safety:
  stale_after: 2s          # no valid reading for this long is a fault

emulate:
  plant: thermal           # what `tacet emulate` puts behind the devices
