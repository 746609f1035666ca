package bus

import (
	"time"

	"tacet/io/internal/modbus"
)

const (
	// retryPause follows a write that was refused, so that a device that refuses at once is not hammered.
	retryPause = 10 * time.Millisecond
	// deadAfter timeouts in a row, a unit is taken for dead, and so is a connection on which no unit answers.
	deadAfter = 3
	// slowStart is how long a new connection may stay mute. Some devices ignore their first requests.
	slowStart = time.Second
	// repeatAfter is the pause before a write is repeated to overtake one from a closed connection.
	repeatAfter = 100 * time.Millisecond
)

// conclude ends the pending transaction with a reply that fits it. An uncertain one may answer an earlier
// request of the same shape, so its contents are not used.
func (m *master) conclude(now time.Duration, reply *modbus.Reply, certain bool) {
	t, d := &m.pending, m.pending.device
	m.timeouts, m.link.answered = 0, true
	switch {
	case reply.Exception != 0 && t.probing():
		m.checkFailed(now)
	case reply.Exception == modbus.GatewayTimeout:
		d.health.Exceptions++
		m.missed(now, t.refusal(reply))
		return
	case t.purpose == marking:
	case reply.Exception != 0:
		m.refused(now, reply)
	case !certain:
		d.health.Rejected++
		m.abandon(now)
	default:
		m.accept(now, reply)
	}
	d.unit.timeouts, d.unit.wasLate = 0, false
	m.finish(now)
}

func (m *master) finish(now time.Duration) {
	m.pending.purpose, m.lastEnd = idle, now
}

func (m *master) accept(now time.Duration, reply *modbus.Reply) {
	t, d := &m.pending, m.pending.device
	d.health.Up, d.health.RoundTrip = true, now-t.sent
	d.health.Replies++
	d.pace.note(t.writes(), now-t.sent, now)
	d.unit.latency = max(now-t.sent-d.exchangeTime(&t.request), 0)
	if t.write != nil && t.write.refused {
		t.write.refused = false
		d.forgetOthers(t.write, now)
	}
	switch t.purpose {
	case polling:
		block := d.reads[d.poll.next]
		d.noteRefusal(&block.refused, false, now)
		block.store(reply.Data, t.sent)
		m.nextBlock(now)
	case checking:
		m.checked(now, reply.Data)
	case writing:
		t.write.confirm(now)
		if d.unit.orphaned {
			d.unit.repeatAt = now + repeatAfter
		}
		d.unit.unanswered, d.unit.orphaned = false, false
	case beating:
		d.beat.count++
	default:
	}
}

func (r *readBlock) store(data []byte, taken time.Duration) {
	for _, in := range r.inputs {
		at := in.point.Address - int(r.Address)
		if r.function == modbus.ReadCoils || r.function == modbus.ReadDiscreteInputs {
			in.store(float64(data[at/8]>>(at%8)&1), taken)
		} else {
			copy(in.registers[:], data[2*at:])
			in.store(in.codec.Unpack(in.registers[:]), taken)
		}
	}
}

func (m *master) nextBlock(now time.Duration) {
	d := m.pending.device
	if d.poll.next++; d.poll.next == len(d.reads) {
		d.poll.finish(now)
		d.health.PollTime = d.poll.took[0]
		m.passTurn()
	}
}

// passTurn puts the pending request's device at the back of the queue.
func (m *master) passTurn() {
	for i, d := range m.link.devices {
		if d == m.pending.device {
			m.turn = i + 1
		}
	}
}

func (t *transaction) refusal(reply *modbus.Reply) Problem {
	p := t.describe(Refused)
	p.Code = uint16(reply.Exception)
	return p
}

func (t *transaction) describe(kind ProblemKind) Problem {
	p := t.subject
	p.Kind = kind
	return p
}

func (m *master) refused(now time.Duration, reply *modbus.Reply) {
	t, d := &m.pending, m.pending.device
	d.health.Exceptions++
	d.fail(t.refusal(reply))
	if t.purpose == polling {
		d.noteRefusal(&d.reads[d.poll.next].refused, true, now)
		m.nextBlock(now)
		return
	}
	m.abandon(now)
	if t.purpose == checking {
		if t.output.check.failures == 1 {
			d.forgetOutputs(now)
		}
		return
	}
	if reply.Exception != modbus.IllegalFunction || t.write.acked != Never { // otherwise only the function is wrong
		d.noteRefusal(&t.write.refused, true, now)
	}
	t.write.notBefore = max(t.write.notBefore, now+retryPause)
	if t.purpose == beating {
		d.beat.due = now + retryPause
	}
	// Unless the rig file chose, try the other function for a single register.
	if reply.Exception == modbus.IllegalFunction && d.WriteFunction == 0 && t.request.Function != modbus.WriteCoil && t.write.Count == 1 {
		d.unit.writeFunction = modbus.WriteRegister + modbus.WriteRegisters - t.request.Function
		if d.unit.writeFunction == modbus.WriteRegister {
			t.write.notBefore = now
		}
	}
}

// abandon gives up on the pending request. A poll goes next, so that a write is repeated with the newest value.
func (m *master) abandon(now time.Duration) {
	t := &m.pending
	switch t.purpose {
	case checking:
		m.checkFailed(now)
	case writing, repeating:
		t.write.forget(now)
		m.pollOwed = m.blocks
	case beating:
		t.device.beat.due = now
		m.pollOwed = m.blocks
	default:
	}
	m.passTurn()
}

// expire ends a transaction that has had no reply, and drops a connection that seems dead.
func (m *master) expire(now time.Duration) {
	t := &m.pending
	problem := m.framing.expired(now)
	if t.probing() {
		m.checkFailed(now)
		m.finish(now)
		return
	}
	if problem.Kind == Damaged { // the device is there
		t.device.health.Problem = problem
		m.abandon(now)
		m.finish(now)
		return
	}
	t.device.health.Timeouts++
	t.device.unit.unanswered = t.device.unit.unanswered || t.commands()
	m.missed(now, problem)
	m.timeouts++

	patience := m.bus.staleAfter / 2
	if !m.link.answered {
		patience = max(patience, slowStart)
	}
	if m.link.endpoint.OverTCP() && m.timeouts >= deadAfter && now-m.silentSince >= patience {
		m.link.drop(now, problem)
	}
}

// missed ends a transaction that the unit did not answer. It may have restarted meanwhile.
func (m *master) missed(now time.Duration, p Problem) {
	t, d := &m.pending, m.pending.device
	d.fail(p)
	d.forgetOutputs(now)
	m.abandon(now)
	if t.purpose == polling {
		d.poll.active = false
	}
	if d.unit.timeouts++; d.unit.timeouts == 1 {
		d.unit.missedAt, d.unit.missedWrite = t.sent, t.writes()
	}
	if p.Kind == Refused { // a gateway may say so at once
		d.unit.notBefore = now + retryPause
	}
	if d.unit.timeouts >= deadAfter && m.othersAnswer(d) {
		const share = 8 // the others get this many times what the dead unit wastes
		d.unit.notBefore = now + min(max(share*(now-t.sent), retryPause), time.Second)
	}
	m.finish(now)
}

func (m *master) othersAnswer(d *device) bool {
	for _, other := range m.link.devices {
		if other != d && other.unit.timeouts == 0 {
			return true
		}
	}
	return false
}
