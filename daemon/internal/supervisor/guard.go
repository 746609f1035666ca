package supervisor

import (
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"tacet/daemon/internal/engine"
	"tacet/daemon/internal/loop"
	"tacet/daemon/internal/telemetry"
	"tacet/io/bus"
	"tacet/io/host"
)

const (
	startPatience = 20 * time.Second // for a new loop's first pulse
	// exitPatience covers what follows a loop's last pulse: draining and closing serial ports.
	exitPatience       = 3 * time.Second
	reapPatience       = 50 * time.Millisecond
	rescuePatience     = time.Second
	lastRescuePatience = 6 * time.Second
	maxLosses          = 3
)

// guard deals with a loop that has ended or gone silent, and says how soon to look again.
func (s *supervisor) guard(now time.Duration, exited bool) (next time.Duration, over bool) {
	c := s.child
	switch {
	case exited && c.cmd.ProcessState.Success():
		s.cpu.finish(c.cmd.ProcessState)
		return 0, true
	case exited && c.stoppedBySignal():
		s.quit()
		return 0, s.rescue(nil)
	case exited:
		if len(c.lastWords.text) > 0 {
			s.log.Error("the loop's last output", zap.ByteString("stderr", c.lastWords.text))
		}
		return 0, s.rescue(loopLost("the loop process died ("+c.obituary()+")", "it was killed, ran out of memory or crashed"))
	}
	pulse := s.memory.LoopPulse(now)
	s.progress.Store(uint64(pulse))
	silent, patience := now-max(pulse, c.started), s.patience(pulse)
	if silent < patience {
		return min(patience-silent, loop.PulseEvery), false
	}
	c.kill(reapPatience)
	s.drain()
	return 0, s.rescue(loopLost(
		fmt.Sprintf("the loop process did not advance for %v, and was ended", silent.Round(time.Millisecond)),
		"it was stopped by a signal or a debugger, starved of CPU, or stuck in a driver"))
}

// patience is how long the loop may go without a pulse. One that is healthy has a pulse after each tick and each
// sleep. A tick that waits for a mute device ends within a period, which may be nearly stale_after.
func (s *supervisor) patience(pulse time.Duration) time.Duration {
	ticking := max(s.Rig.Safety.StaleAfter, max(s.Rig.Period, engine.LongestSleep)+2*engine.LongestSleep)
	switch {
	case pulse < s.child.started:
		return startPatience
	case s.monitor.Summary().Ended:
		return max(ticking, exitPatience)
	}
	return ticking
}

func loopLost(what, cause string) *telemetry.Fault {
	return &telemetry.Fault{
		Kind: telemetry.LoopLost, What: what, Cause: cause,
		Next: "read the kernel's log and check the host's load, " + telemetry.ThenReset,
	}
}

// rescue writes the safe values in place of a loop that did not shut down. It does that itself, because a new
// process may be slow or impossible to start. Then it starts another loop, latched, which keeps the outputs safe
// and can be reset. It reports whether the run is over instead.
func (s *supervisor) rescue(fault *telemetry.Fault) (over bool) {
	s.losses++
	over = s.memory.AskedToQuit() || s.ExitOnFault || s.losses >= maxLosses
	patience := rescuePatience
	if over { // no loop will go on trying, so allow for a board that has to boot
		patience = min(max(s.Rig.Safety.StartWithin, rescuePatience), lastRescuePatience)
	}
	var readBacks []bus.ReadBack
	var unsafe error
	if !s.Observe {
		readBacks, unsafe = WriteSafe(s.Rig, patience, 0)
	}
	s.monitor.LoopLost(fault, host.Now()-s.origin)
	if !s.Observe {
		s.monitor.Rescued(readBacks, unsafe)
	}
	if s.child.hasExited() {
		s.cpu.finish(s.child.cmd.ProcessState)
	}
	if over {
		return true
	}
	s.failure = errors.Join(s.failure, s.spawn())
	return s.failure != nil
}
