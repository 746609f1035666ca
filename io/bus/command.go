package bus

import (
	"time"

	"tacet/io/internal/line"
)

// commander sends a microcontroller its outputs, one command at a time, so that none queues behind another.
type commander struct {
	*stream
	block  *writeBlock // nil when the device has no outputs
	values []float64   // by field
	text   []byte

	id       uint16
	waiting  bool // for the answer to the last command
	repeated bool // it is a heartbeat
	overlap  bool // a bare "ok" may answer the command before it
	sent     time.Duration
	freeAt   time.Duration // the end of the wait, or of the command's time on the wire
}

func newCommander(s *stream) commander {
	c := commander{stream: s}
	if len(s.device.writes) == 0 {
		return c
	}
	c.block = s.device.writes[0]
	fields := 0
	for _, o := range c.block.outputs {
		fields = max(fields, o.point.Address+1)
	}
	c.values, c.text = make([]float64, fields), make([]byte, 0, (fields+1)*line.MaxFieldLength)
	return c
}

func (c *commander) reset() { c.waiting, c.overlap, c.freeAt = false, false, Never }

func (c *commander) advance(now time.Duration) time.Duration {
	d, w := c.device, c.block
	if w == nil {
		return forever
	}
	// Safe values get one try at once. Anything else waits for the board to start, lest its bootloader take it.
	if !w.urgent || d.NoAck && c.heard == Never {
		if c.heard == Never && now < c.began+bootTime {
			return c.began + bootTime
		}
		if now < c.freeAt && !w.urgent {
			return c.freeAt
		}
	}
	if c.waiting && now >= c.freeAt {
		d.health.Timeouts++
		d.health.Problem = Problem{Kind: NoAnswer}
		d.health.Up = d.health.Up && c.fields > 0
		w.forget(now)
		c.waiting, c.overlap = false, true
	}
	held := w.switchesOn() && !c.bus.mayEnable(w)
	switch beat := c.bus.beatDue(d); {
	case w.dirty && (!held || !w.established):
		c.command(now, held)
	case now >= beat && len(c.text) > 0 && !w.dirty:
		d.health.Heartbeats++
		c.transmit(now, true)
	case now >= beat:
		c.command(now, held)
	default:
		return beat
	}
	return c.freeAt
}

// command sends the wanted values. While the enables are held back they go as off, and the block stays to be sent.
func (c *commander) command(now time.Duration, holdEnables bool) {
	w := c.block
	for _, o := range w.outputs {
		c.values[o.point.Address] = o.raw
		if o.enable && holdEnables {
			c.values[o.point.Address] = o.safeRaw
		}
	}
	c.id++
	c.text = line.AppendCommand(c.text[:0], c.values, c.id)
	w.sent()
	if holdEnables {
		w.dirty = true
	}
	c.transmit(now, false)
}

func (c *commander) transmit(now time.Duration, repeat bool) {
	d := c.device
	d.health.Requests++
	if d.Heartbeat != nil {
		d.beat.due = now + d.Heartbeat.Every
	}
	c.overlap = c.overlap || c.waiting
	c.waiting, c.repeated, c.sent = !d.NoAck, repeat, now
	c.freeAt = now + max(wireTime(&c.link.endpoint, len(c.text)), time.Microsecond)
	switch {
	case !c.link.send(now, c.text):
	case d.NoAck:
		c.block.confirm(now)
	case d.Timeout > 0:
		c.freeAt += d.Timeout
	default:
		c.freeAt += c.bus.staleAfter / 3
	}
}

func (c *commander) answered(now time.Duration, l line.Line) {
	d := c.device
	if !c.waiting || l.Numbered && l.Number != c.id {
		d.health.Rejected++
		return
	}
	ambiguous := c.overlap && !l.Numbered
	c.waiting, c.overlap, c.freeAt = false, false, now
	d.health.RoundTrip = now - c.sent
	if c.fields == 0 {
		c.alive(now)
	}
	switch {
	case ambiguous:
		c.block.change(now)
	case !c.repeated:
		c.block.confirm(now)
	}
}
