package bus

import "time"

// minTimeout is the least that a reply is waited for, unless the rig file says otherwise.
const minTimeout = 20 * time.Millisecond

// pace is how slowly a unit has been answering. Writes are kept apart, since some devices store each before answering.
type pace struct {
	read, write time.Duration // the slowest recent round trips; 0 before the first
	heard       time.Duration
}

func (p *pace) of(writes bool) *time.Duration {
	if writes {
		return &p.write
	}
	return &p.read
}

func (p *pace) note(writes bool, roundTrip, now time.Duration) {
	const fade = 64
	slowest := p.of(writes)
	*slowest, p.heard = max(roundTrip, *slowest-*slowest/fade, 1), now
}

// timeout is how long to wait for the pending reply. By default it follows the unit's pace, so that a lost
// reply costs a fast device little and an outage ends soon after the device is back. Late replies lengthen it.
func (m *master) timeout(floor, untried time.Duration) time.Duration {
	const margin = 4
	t := &m.pending
	pace, longest := &t.device.unit.pace, m.bus.staleAfter/2
	slowest := *pace.of(t.writes())
	switch {
	case t.device.Timeout > 0:
		return t.device.Timeout
	case slowest == 0 || t.sent-pace.heard > m.bus.staleAfter:
		floor = max(floor, untried)
	}
	return min(max(margin*slowest, floor), longest)
}

// noteLate records that a reply has come after its request timed out.
func (u *unit) noteLate(now time.Duration) {
	u.wasLate = true
	u.pace.note(u.missedWrite, (now-u.missedAt)/2, now)
}

func (t *transaction) writes() bool { return len(t.request.Data) > 0 }
