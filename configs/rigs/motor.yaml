# A DC motor with friction and only an encoder, over a serial line at 200 Hz.
name: motor
period: 5ms                # how often the newest line is acted on
delay: 8ms                 # longest time from a reading to the actuator acting, with both lines on the wire

devices:
  board:
    url: serial:///tmp/tacet-motor?baud=115200   # on a real rig, a path under /dev/serial/by-id
    checksum: true         # refuse lines without one
    heartbeat: {every: 100ms}   # keeps the board's watchdog fed while the controller is silent

states:
  - name: angle
    unit: rad
    region: 3              # half-width around the set-point that the design tries to certify
    trip: [-12, 12]        # leaving this range is a fault
    read: {device: board, field: 0, type: int32, scale: 2*pi/8192}   # encoder counts
  - name: speed
    unit: rad/s
    region: 15
    rate_of: angle         # no sensor: design and the loop compute it from the angle in the same way

actuators:
  - name: voltage
    unit: V
    limits: [-12, 12]
    safe: 0                # written on every stop and fault
    write: {device: board, field: 0, type: int16, scale: 0.001}      # millivolts

# For `tacet record`. The gain keeps the shaft from winding away.
experiment:
  signal: random
  duration: 30s
  hold: 150ms              # the shortest time at one level
  amplitude: {voltage: 7}
  gain: [[-1.5, 0]]        # volts per unit of angle and of speed

design:
  disturbances: [sign(speed)]   # dry friction: fitted and bounded, but not fed back
  decay: 2                 # guaranteed decay rate of the state, 1/s

safety:
  stale_after: 250ms       # no valid reading for this long is a fault

emulate:
  plant: motor             # what `tacet emulate` puts behind the devices
  watchdog: 500ms          # the board sets its safe values after this long without a command
