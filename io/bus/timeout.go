package bus

import "time"

// minTimeout is the least that a reply is waited for, unless the rig file says otherwise.
const minTimeout = 20 * time.Millisecond

// pace is how slowly a device has been answering. Writes are kept apart, since some devices store each before answering.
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

// timeout is how long to wait for a reply. By default it follows the device's pace, so that a lost reply costs
// a fast device little and an outage ends soon after the device is back. Late replies lengthen it.
func (b *Bus) timeout(d *device, writes bool, now, floor, untried time.Duration) time.Duration {
	const margin = 4
	slowest := *d.pace.of(writes)
	switch {
	case d.Timeout > 0:
		return d.Timeout
	case slowest == 0 || now-d.pace.heard > b.staleAfter:
		floor = max(floor, untried)
	}
	return min(max(margin*slowest, floor), b.staleAfter/2)
}

func (m *master) timeout(floor, untried time.Duration) time.Duration {
	t := &m.pending
	return m.bus.timeout(t.device, t.writes(), t.sent, floor, untried)
}

// noteLate records that a Modbus reply has come after its request timed out.
func (d *device) noteLate(now time.Duration) {
	d.unit.wasLate = true
	d.pace.note(d.unit.missedWrite, (now-d.unit.missedAt)/2, now)
}

func (t *transaction) writes() bool { return len(t.request.Data) > 0 }
