package bus

import (
	"math"
	"time"

	"tacet/internal/rig"
	"tacet/io/codec"
)

// State is what is known of an output.
type State uint8

// The states.
const (
	Unknown   State = iota // never written, a write was lost, or the device may have restarted
	Wanted                 // queued or sent, and not yet answered
	Confirmed              // the device has accepted the wanted value
)

func (s State) String() string { return [...]string{"unknown", "wanted", "confirmed"}[s] }

// Output reports on an actuator or an enable.
type Output struct {
	Value  float64 // the wanted one, after rounding
	State  State
	Device int           // its index in the rig
	Since  time.Duration // the age of the oldest command still unconfirmed; Never when there is none
	Acked  time.Duration // the last confirmation

	ReadBack ReadBack
}

// output is an actuator, an enable or a heartbeat's point.
type output struct {
	point  *rig.Point
	codec  codec.Codec
	block  *writeBlock
	enable bool

	limits  [2]float64
	raw     float64 // what is wanted
	safeRaw float64
	onRaw   float64
	check   check
}

// Write commands the actuators, and sends at once on each link that is free. It does not wait. A value is
// clamped to its limits and rounded; NaN becomes the safe value. What a device already holds is not sent again.
func (b *Bus) Write(values []float64) {
	if b.mode == ReadOnly {
		return
	}
	now := b.arm()
	for i, o := range b.actuators() {
		raw := o.safeRaw
		if !math.IsNaN(values[i]) {
			raw = o.codec.RawWithin(values[i], o.limits)
		}
		o.block.release()
		o.want(raw, now)
	}
	b.advance(now)
}

// Enable commands the enables. They are switched on only once every actuator has had a value confirmed.
func (b *Bus) Enable(on bool) {
	if b.mode == ReadOnly {
		return
	}
	now := b.arm()
	for _, o := range b.outputs[len(b.held):] {
		if on {
			o.block.release()
			o.want(o.onRaw, now)
		} else {
			o.block.notBefore = now
			o.want(o.safeRaw, now)
		}
	}
	b.advance(now)
}

// WriteSafe switches the enables off and commands the safe values, ahead of all else, whatever the devices
// are thought to hold. It does not wait. They stay wanted, through lost writes and restarts, until the next Write.
func (b *Bus) WriteSafe() {
	if b.mode == ReadOnly {
		return
	}
	now := b.arm()
	for _, o := range b.outputs {
		o.want(o.safeRaw, now)
		o.block.change(now)
		o.check.demand()
		o.block.safe, o.block.urgent, o.block.notBefore = true, true, now
	}
	for _, l := range b.links {
		if l.state == down && l.until != forever {
			l.until = now
		}
	}
	b.advance(now)
}

// arm makes the first command cover every output. Those that it does not name start at their safe values.
func (b *Bus) arm() (now time.Duration) {
	now = b.catchUp()
	if !b.armed {
		b.armed = true
		for _, o := range b.outputs {
			o.block.commanded = true
			o.block.change(now)
		}
	}
	return now
}

func (o *output) want(raw float64, now time.Duration) {
	o.check.commanded(raw)
	if raw != o.raw {
		o.raw = raw
		o.block.change(now)
	}
	if w := o.block; w.state == Unknown && w.device.link.state == up {
		w.state = Wanted
	}
}

// Flush waits until every output is confirmed, and reports false if the deadline came first.
func (b *Bus) Flush(deadline time.Duration) bool {
	b.serve(deadline, untilConfirmed)
	return b.Confirmed()
}

// Confirmed reports whether no command is outstanding.
func (b *Bus) Confirmed() bool {
	output, _ := b.Unconfirmed()
	return output < 0
}

// Unconfirmed returns the output that has been unconfirmed for longest and since when, or -1.
func (b *Bus) Unconfirmed() (output int, since time.Duration) {
	output, since = -1, Never
	for i, o := range b.outputs {
		if s := o.block.since; s != Never && (output < 0 || s < since) {
			output, since = i, s
		}
	}
	return output, since
}

// Held returns what each actuator holds or has last been sent, and NaN where that is unknown.
// The result is valid until the next call.
func (b *Bus) Held() []float64 {
	for i, o := range b.actuators() {
		b.held[i] = math.NaN()
		if o.block.state != Unknown {
			b.held[i], _ = o.codec.Value(o.raw)
		}
	}
	return b.held
}

// Outputs reports on the actuators and then the enables. The result is valid until the next call.
func (b *Bus) Outputs() []Output {
	for i, o := range b.outputs {
		value, _ := o.codec.Value(o.raw)
		w := o.block
		b.reports[i] = Output{Value: value, State: w.state, Device: w.device.index, Since: w.since, Acked: w.acked, ReadBack: b.report(o)}
	}
	return b.reports
}

// actuators is empty on a read-only bus.
func (b *Bus) actuators() []*output { return b.outputs[:min(len(b.held), len(b.outputs))] }

// mayEnable reports whether every actuator holds something that this bus has commanded.
func (b *Bus) mayEnable(except *writeBlock) bool {
	for _, o := range b.actuators() {
		if o.block != except && !o.block.established {
			return false
		}
	}
	return true
}
