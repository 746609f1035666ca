package bus_test

import (
	"io"
	"slices"
	"testing"
	"time"

	"tacet/internal/rig"
	"tacet/io/bus"
	"tacet/io/wire"
)

const (
	us = time.Microsecond
	ms = time.Millisecond
)

// world is a wire.System in virtual time.
type world struct {
	now    time.Duration
	events []event // by time
	cables map[string]*cable
	idle   int // calls since time last moved
}

type event struct {
	at time.Duration
	do func()
}

func newWorld() *world { return &world{now: time.Hour, cables: map[string]*cable{}} }

func (w *world) open(t testing.TB, format string, args ...any) *loop {
	t.Helper()
	return open(t, parse(t, format, args...), w, bus.ReadWrite)
}

func (w *world) at(t time.Duration, do func()) {
	i := len(w.events)
	for i > 0 && w.events[i-1].at > t {
		i--
	}
	w.events = slices.Insert(w.events, i, event{t, do})
}

func (w *world) Now() time.Duration {
	if w.idle++; w.idle > 10000 {
		panic("the bus is spinning")
	}
	return w.now
}

func (w *world) SleepUntil(t time.Duration) { w.Wait(nil, t) }

func (w *world) Port(d *rig.Device) wire.Port { return w.cable(d.Address) }

func (w *world) Wait(ports []wire.Port, deadline time.Duration) (ready uint64) {
	for {
		for i, port := range ports {
			if c, _ := port.(*cable); len(c.inbox) > 0 || c.broken {
				ready |= 1 << i
			}
		}
		if ready != 0 {
			return ready
		}
		if len(w.events) == 0 || w.events[0].at > deadline {
			w.moveTo(deadline)
			return 0
		}
		next := w.events[0]
		w.events = w.events[1:]
		w.moveTo(next.at)
		next.do()
	}
}

func (w *world) moveTo(t time.Duration) {
	if t > w.now {
		w.now, w.idle = t, 0
	}
}

// cable is a port with a scripted device at its far end.
type cable struct {
	*world
	refusal   error // of Open
	blackHole bool  // Open never finishes
	stuck     bool  // Write takes nothing
	capacity  int   // of the inbox; 0 is unlimited

	onOpen  func()
	onWrite func(frame []byte)

	isOpen, broken bool
	dials, opens   int
	inbox          []byte
}

func (w *world) cable(address string) *cable {
	if w.cables[address] == nil {
		w.cables[address] = &cable{world: w, onOpen: func() {}, onWrite: func([]byte) {}}
	}
	return w.cables[address]
}

func (c *cable) Open() (bool, error) {
	c.dials++
	if c.refusal != nil || c.blackHole {
		return false, c.refusal
	}
	c.isOpen = true
	c.opens++
	c.onOpen()
	return true, nil
}

func (c *cable) Read(p []byte) (int, error) {
	if len(c.inbox) == 0 && c.broken {
		return 0, io.EOF
	}
	n := copy(p, c.inbox)
	c.inbox = c.inbox[n:]
	return n, nil
}

func (c *cable) Write(p []byte) (int, error) {
	if c.stuck {
		return 0, nil
	}
	if !c.broken {
		c.onWrite(slices.Clone(p))
	}
	return len(p), nil
}

func (c *cable) Close() { c.isOpen, c.broken, c.inbox = false, false, nil }

// hangUp ends the present connection from the device's side.
func (c *cable) hangUp() { c.broken = c.isOpen }

// send delivers bytes at a time, if the present connection lasts that long.
func (c *cable) send(at time.Duration, data []byte) {
	connection := c.opens
	c.at(at, func() {
		if c.isOpen && !c.broken && c.opens == connection {
			c.inbox = append(c.inbox, data...)
			if c.capacity > 0 {
				c.inbox = c.inbox[:min(len(c.inbox), c.capacity)]
			}
		}
	})
}

// run ticks for a while, calls each with the readings, and returns how many were fresh.
func (l *loop) run(d time.Duration, each func(*bus.Readings)) (fresh int) {
	for end := l.sys.Now() + d; l.sys.Now() < end; {
		r := l.tick()
		if r.Fresh {
			fresh++
		}
		if each != nil {
			each(r)
		}
	}
	return fresh
}
