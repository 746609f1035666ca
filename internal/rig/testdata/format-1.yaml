# Format 1, with every key of method robust. Files like this one must load for ever: add keys, change none.
format: 1
name: gantry
period: 10ms
delay: 15ms

constants:
  counts: 4096
  per_count: 2*pi/counts

devices:
  plc:
    url: modbus-tcp://127.0.0.1
    unit: 0
    timeout: 8ms
    write_function: 23
    max_block: 50
    pause_after_connect: 300ms
    heartbeat:
      every: 100ms
      write: {coil: 7}
  drive:
    url: modbus-rtu:///dev/ttyUSB0?baud=57600&parity=even&stop_bits=2
    unit: 17
    gap: 2ms
    echo: true
    rs485: true
  board:
    url: serial:///dev/ttyACM0
    fields: 3
    checksum: true
    heartbeat: {every: 50ms}

states:
  - name: angle
    unit: rad
    setpoint: pi
    region: 0.5
    trip: [pi - 1, pi + 1]
    column: "Angle (rad)"
    wrap: 2*pi
    noise: 1e-3
    read: {device: plc, input_register: 0, type: uint16, scale: per_count, sentinels: [0xFFFF]}
  - name: swing
    region: 3
    rate_of: angle
    filter: 20ms
  - name: x
    region: 1
    read: {device: board, field: 1, scale: 1e-3, offset: -2}
  - name: y
    region: 2
    read: {device: board}

actuators:
  - name: force
    unit: N
    limits: [-20, 20]
    safe: 0
    column: F
    write: {device: drive, holding_register: 0x10, type: float32, order: CDAB}
  - name: fan
    limits: [0, 255]
    safe: 0
    write: {device: board, type: uint16}

log:
  time: t
  time_unit: ms
  encoding: windows-1252
  decimal: ","
  sheet: Run 2

design:
  library: [sin(angle), x, monomials(2, x, y), y*x]
  disturbances: [sign(swing)]
  method: robust
  trigger: static
  decay: 0.5
  known: {x: y}
  window: 200ms
  confidence: 0.999
  integral: [x]
  load: {force: 2}
  model_error: {y: 0.05}

safety:
  stale_after: 100ms
  frozen_after: 5s
  saturated_after: 2s
  interlocks:
    - {name: door, read: {device: plc, discrete_input: 0}, invert: true}
  enables:
    - {name: contactor, write: {device: plc, coil: 0}}

realtime: {priority: 60, cpu: 1, lock_memory: true, required: true}
recording: {enabled: true, max_size: 1GiB}

experiment:
  signal: multisine
  duration: 2min
  hold: 50ms
  amplitude: {force: 5, fan: 40}
  centre: {fan: 128}
  gain: [[-1, -2, 0, 0], [0, 0, -3, -4]]
  seed: 7

emulate:
  plant: gantry.plant.yaml
  watchdog: 500ms
