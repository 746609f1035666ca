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
//
// Repeats of one write count as one request, since an answer to any of them confirms it.
type ledger struct {
	entries [64]entry
	count   int

	serial    uint64 // of the last request
	lastWrite uint64 // the serial of the last write, whose shape and data follow
	shape     modbus.Shape
	data      [modbus.MaxFrame]byte
}

type entry struct {
	shape   modbus.Shape
	serial  uint64 // 0 for a request that another process may have made
	expires time.Duration
}

// add records a request that is being sent, and returns its serial.
func (l *ledger) add(r *modbus.Request, expires time.Duration) uint64 {
	e := entry{r.Shape(), l.serialOf(r), expires}
	l.serial++
	if len(r.Data) > 0 {
		l.lastWrite, l.shape = e.serial, e.shape
		copy(l.data[:], r.Data)
	}
	l.push(e)
	return e.serial
}

func (l *ledger) serialOf(r *modbus.Request) uint64 {
	if len(r.Data) > 0 && r.Shape() == l.shape && slices.Equal(r.Data, l.data[:len(r.Data)]) {
		return l.lastWrite
	}
	return l.serial + 1
}

func (l *ledger) push(e entry) {
	if l.count == len(l.entries) {
		l.drop(1)
	}
	l.entries[l.count] = e
	l.count++
}

func (l *ledger) drop(oldest int) {
	l.count = copy(l.entries[:], l.entries[oldest:l.count])
}

// ambiguous reports whether the reply to a request could be put down to another.
func (l *ledger) ambiguous(r *modbus.Request, now time.Duration) bool {
	for l.count > 0 && l.entries[0].expires <= now {
		l.drop(1)
	}
	shape := r.Shape()
	i := slices.IndexFunc(l.entries[:l.count], func(e entry) bool { return e.shape == shape })
	return i >= 0 && l.entries[i].serial != l.serialOf(r)
}

// settle accounts for a reply, and returns the serial of the request that it is put down to, or else 0.
func (l *ledger) settle(reply *modbus.Reply) (serial uint64) {
	i := slices.IndexFunc(l.entries[:l.count], func(e entry) bool { return reply.Fits(e.shape) })
	if i >= 0 {
		serial = l.entries[i].serial
		l.drop(i + 1)
	}
	return serial
}
