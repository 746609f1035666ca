package bus

import (
	"time"

	"tacet/internal/rig"
	"tacet/io/codec"
)

// Readings is the newest that is known of each state and interlock.
type Readings struct {
	// By state of the rig, then by measured disturbance. The bus treats those as further states.
	Values  []float64       // the last valid value; NaN before the first, and for a state that is not measured
	Taken   []time.Duration // the earliest that the value can have been sampled
	Invalid []bool          // the newest answer was a sentinel, outside the valid range, or not finite

	// By interlock.
	Closed         []bool
	InterlockTaken []time.Duration

	Oldest time.Duration // the earliest time above, among what is measured
	Fresh  bool          // every measured state has a new value since this was last true
}

// input is a measured state or an interlock.
type input struct {
	point     *rig.Point
	codec     codec.Codec
	device    *device
	readings  *Readings
	index     int // of the state, or of the interlock
	interlock *rig.Interlock

	unseen    bool // a valid value has come since the readings were last fresh
	raw       float64
	registers [8]byte
}

func (in *input) store(raw float64, taken time.Duration) {
	in.raw = raw
	value, valid := in.codec.Value(raw)
	r := in.readings
	if in.interlock != nil {
		r.Closed[in.index] = valid && (value != 0) != in.interlock.Invert
		r.InterlockTaken[in.index] = taken
		return
	}
	r.Invalid[in.index] = !valid
	if valid {
		r.Values[in.index], r.Taken[in.index], in.unseen = value, taken, true
	}
}

func (in *input) taken() time.Duration {
	if in.interlock != nil {
		return in.readings.InterlockTaken[in.index]
	}
	return in.readings.Taken[in.index]
}

// Read polls every device at once, and returns when all have answered or failed, or at the deadline. An
// answer that comes later is delivered by a later call, with its true age. The result belongs to the bus,
// and changes during its other methods.
func (b *Bus) Read(deadline time.Duration) *Readings {
	b.idleUntil = Never // the write that this reading may call for goes before any check
	now := b.catchUp()
	b.lastRead = now
	for _, d := range b.devices {
		switch {
		case len(d.inputs) == 0:
		case d.Transport == rig.Serial:
			d.poll.active = !d.delivered()
		case d.measures && d.delivered() && d.poll.usually() > deadline-now:
			// A new poll could not finish in time, and would hold up the write that this reading may call for.
			d.poll.deferred = true
		default:
			d.poll.start(now)
		}
		d.poll.slow = d.poll.usually() > deadline-now
	}
	b.serve(deadline, untilRead)

	r := &b.readings
	r.Oldest, r.Fresh = forever, true
	for _, in := range b.inputs {
		r.Oldest = min(r.Oldest, in.taken())
		r.Fresh = r.Fresh && (in.unseen || in.interlock != nil)
	}
	if r.Fresh {
		for _, in := range b.inputs {
			in.unseen = false
		}
	}
	return r
}

// delivered reports whether each of the device's states has a value that no fresh reading has held yet.
func (d *device) delivered() bool {
	for _, in := range d.inputs {
		if in.interlock == nil && !in.unseen {
			return false
		}
	}
	return true
}

func (b *Bus) awaitsReading() bool {
	for _, d := range b.devices {
		// A device with only interlocks must not hold up the decision when it is slow or silent.
		if d.poll.active && !d.poll.deferred && d.link.state != down && (d.measures || d.health.Up && !d.poll.slow) {
			return true
		}
	}
	return false
}

// startDeferredPolls starts those that Read put off. One whose reading still waits for another device's
// leaves the link to that device, for as long as a working one would need.
func (b *Bus) startDeferredPolls() {
	for _, d := range b.devices {
		if !d.poll.deferred {
			continue
		}
		var slowest time.Duration
		for _, other := range b.devices {
			slowest = max(slowest, other.poll.usually())
		}
		if now := b.sys.Now(); !d.delivered() || now-d.poll.started > 2*slowest+b.period {
			d.poll.start(now)
		}
	}
}

// DeviceOfState returns the index of the device that a state is read from, or -1.
func (b *Bus) DeviceOfState(state int) int {
	if in := b.inputOf(state); in != nil {
		return in.device.index
	}
	return -1
}

// Raw returns a state's newest number before scaling, valid or not, and the registers that held it, if any.
func (b *Bus) Raw(state int) (raw float64, registers []byte) {
	in := b.inputOf(state)
	switch {
	case in == nil:
		return b.readings.Values[state], nil
	case in.point.Table == rig.Field:
		return in.raw, nil
	default:
		return in.raw, in.registers[:2*in.codec.Words()]
	}
}

// RawInterlock returns an interlock's newest number, before scaling.
func (b *Bus) RawInterlock(interlock int) float64 {
	return b.inputs[len(b.inputs)-len(b.readings.Closed)+interlock].raw
}

func (b *Bus) inputOf(state int) *input {
	for _, in := range b.inputs {
		if in.interlock == nil && in.index == state {
			return in
		}
	}
	return nil
}
