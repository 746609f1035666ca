package engine

import (
	"time"

	"tacet/io/bus"
)

// ages follows how old the reading behind the acting decision gets. A sampled certificate assumes that this never
// passes period + delay. A decision to hold acts at once, and a decision to write when the device confirms it.
type ages struct {
	basis  time.Duration // when the reading behind the acting decision was taken
	latest time.Duration // the same for the newest decision

	waiting bool          // a write has yet to be confirmed
	sent    time.Duration // when the oldest such write was made, and
	pending time.Duration // when its reading was taken
}

// before returns the greatest age since the previous decision.
func (a *ages) before(link *bus.Bus, now time.Duration) time.Duration {
	if !a.waiting {
		return now - a.basis
	}
	acked := bus.Never
	for _, output := range link.Outputs() {
		if output.State != bus.Confirmed && output.Acked < a.sent {
			return now - a.basis
		}
		acked = max(acked, output.Acked)
	}
	untilConfirmed := acked - a.basis
	a.waiting, a.basis = false, a.pending
	if output, _ := link.Unconfirmed(); output < 0 {
		a.basis = a.latest
	}
	return max(untilConfirmed, now-a.basis)
}

// after notes a decision that was made from a reading taken at the given time.
func (a *ages) after(link *bus.Bus, sampled, now time.Duration) {
	a.latest = sampled
	switch output, _ := link.Unconfirmed(); {
	case output < 0:
		a.waiting, a.basis = false, sampled
	case !a.waiting:
		a.waiting, a.sent, a.pending = true, now, sampled
	}
}
