package bus_test

import (
	"slices"
	"testing"
	"time"

	"tacet/internal/rig"
	"tacet/io/bus"
	"tacet/io/wire"
)

// tape records what a system with one port tells a bus, and then replays it without allocating.
type tape struct {
	sys   wire.System // nil when replaying
	port  wire.Port
	steps []step
	next  int
}

type step struct {
	number int64
	data   []byte
	err    error
}

func (t *tape) step(live func() step) step {
	if t.sys != nil {
		t.steps = append(t.steps, live())
	}
	t.next++
	return t.steps[t.next-1]
}

func (t *tape) Now() time.Duration {
	return time.Duration(t.step(func() step { return step{number: int64(t.sys.Now())} }).number)
}

func (t *tape) SleepUntil(at time.Duration) {
	t.step(func() step { t.sys.SleepUntil(at); return step{} })
}

func (t *tape) Port(d *rig.Device) wire.Port {
	t.step(func() step { t.port = t.sys.Port(d); return step{} })
	return t
}

func (t *tape) Wait(_ []wire.Port, deadline time.Duration) uint64 {
	return uint64(t.step(func() step { return step{number: int64(t.sys.Wait([]wire.Port{t.port}, deadline))} }).number)
}

func (t *tape) Open() (bool, error) {
	err := t.step(func() step { _, err := t.port.Open(); return step{err: err} }).err
	return err == nil, err
}

func (t *tape) Read(p []byte) (int, error) {
	s := t.step(func() step { n, err := t.port.Read(p); return step{data: slices.Clone(p[:n]), err: err} })
	return copy(p, s.data), s.err
}

func (t *tape) Write(p []byte) (int, error) {
	s := t.step(func() step { n, err := t.port.Write(p); return step{number: int64(n), err: err} })
	return int(s.number), s.err
}

func (t *tape) Close() {
	if t.sys != nil {
		t.port.Close()
	}
}

func TestNothingAllocatesThroughWritesFaultsAndRedials(t *testing.T) {
	const ticks, replays = 5000, 10
	play := func(l *loop) {
		for tick := range ticks {
			l.exercise(tick)
			l.Held()
			l.Outputs()
		}
	}
	eachChaos(t, 0, func(t *testing.T, c *chaos) {
		r, recording := parse(t, "%s", c.rig), &tape{sys: c.world}
		play(open(t, r, recording, bus.ReadWrite))
		var loops []*loop
		for range replays + 1 {
			loops = append(loops, open(t, r, &tape{steps: recording.steps}, bus.ReadWrite))
		}
		if n := testing.AllocsPerRun(replays, func() { play(loops[0]); loops = loops[1:] }); n > 0 {
			t.Errorf("%v allocations in %d ticks", n, ticks)
		}
	})
}
