package bus

import (
	"slices"
	"time"

	"tacet/io/internal/modbus"
)

// ledger lists the RTU requests that a unit may still answer, oldest first.
//
// An RTU reply does not say which request it answers, so a late one looks just like the answer to the next
// request of the same shape. But a unit answers in order, or not at all. Each reply is therefore put down to the
// oldest request that it fits, which settles that one and all before it, and is used only if that request is
// the newest. Where the next request would be ambiguous, a marker of another shape goes first.
type ledger struct {
	entries [64]entry
	count   int
}

type entry struct {
	shape modbus.Shape
	sent  time.Duration
}

func (l *ledger) add(shape modbus.Shape, now time.Duration) {
	if l.count == len(l.entries) {
		l.drop(1)
	}
	l.entries[l.count] = entry{shape, now}
	l.count++
}

func (l *ledger) drop(oldest int) {
	l.count = copy(l.entries[:], l.entries[oldest:l.count])
}

// forgetBefore drops requests that are too old to be answered.
func (l *ledger) forgetBefore(t time.Duration) {
	for l.count > 0 && l.entries[0].sent < t {
		l.drop(1)
	}
}

func (l *ledger) holds(shape modbus.Shape) bool {
	return slices.ContainsFunc(l.entries[:l.count], func(e entry) bool { return e.shape == shape })
}

// settle accounts for a reply, and reports whether it fits any request. It was the newest if none is left.
func (l *ledger) settle(reply *modbus.Reply) bool {
	i := slices.IndexFunc(l.entries[:l.count], func(e entry) bool { return reply.Fits(e.shape) })
	l.drop(i + 1)
	return i >= 0
}
