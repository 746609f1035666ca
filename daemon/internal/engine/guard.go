package engine

import (
	"time"

	"tacet/daemon/internal/telemetry"
	"tacet/io/bus"
)

// inspect checks what a read returned, and leaves mode Starting once it is complete and acceptable.
func (e *Engine) inspect(readings *bus.Readings, now time.Duration) {
	e.watch.note(readings, now)
	ready := e.state.Mode == telemetry.Starting && readings.Fresh && now-readings.Oldest < e.rig.Safety.StaleAfter
	if !ready && !e.deciding() {
		return
	}
	if ready {
		e.watch.restart(now)
	}
	if cause, found := e.watch.inspect(readings, now); found {
		e.Fail(cause, now)
	} else if ready {
		e.engage(now)
	}
}

// guard raises the faults that come from time passing. It runs before a read as well as after, so that a loop
// which was held up for longer than stale_after does not carry on as if nothing had happened.
func (e *Engine) guard(now time.Duration) {
	safety := &e.rig.Safety
	switch {
	case e.deciding() && now-e.watch.oldest >= safety.StaleAfter:
		e.Fail(e.silence(now), now)
	case e.state.Mode == telemetry.Starting:
		nonsense := e.watch.invalidSince != bus.Never && now-max(e.watch.invalidSince, e.entered) >= safety.StaleAfter
		if nonsense || now-e.entered >= safety.StartWithin {
			e.Fail(e.silence(now), now)
		}
	}
	e.repeatSafe(now)
	e.checkOutputs(now, false)
}

func (e *Engine) repeatSafe(now time.Duration) {
	if e.repeats.due(e.bus.Health(), now) && e.state.Outputs != Untouched && e.state.Outputs != Driven {
		e.bus.WriteSafe()
	}
}

// silence says why there has been no complete reading.
func (e *Engine) silence(now time.Duration) Cause {
	if unattended := now - e.watch.looked - e.rig.Period; e.deciding() && unattended > e.rig.Safety.StaleAfter/2 {
		return Cause{Reason: heldUp, Value: unattended.Seconds()}
	}
	cause, device := e.watch.laggard(e.bus)
	cause.Device, cause.Problem = int32(device), e.bus.Health()[device].Problem
	if cause.Reason != notANumber && e.state.Mode == telemetry.Starting {
		cause.Reason = neverRead
	}
	return cause
}
