package supervisor

import (
	"math"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"tacet/daemon/internal/telemetry"
)

func (s *supervisor) status() telemetry.Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.child == nil {
		return telemetry.Status{}
	}
	status := s.monitor.Status()
	status.PID, status.LoopPID = os.Getpid(), s.child.cmd.Process.Pid
	status.LogsDropped = s.log.Dropped()
	if s.realtime != nil {
		status.Realtime = *s.realtime
	}
	if status.Certificate != nil {
		status.Certificate.Controller = s.ControllerPath
	}
	if status.Ticks > 0 {
		status.CPUPerTick = math.Round(float64(s.cpu.used())/float64(status.Ticks)/10) / 100
	}
	if s.recorder != nil {
		status.Recording = s.recorder.Status()
	}
	return status
}

// cpuMeter adds up the CPU time of this process and its loops, leaving out their start-up.
type cpuMeter struct {
	counting bool
	ownStart time.Duration
	loopPID  int           // 0 when there is no loop
	loops    time.Duration // of those that have ended, less each one's start-up
}

func (m *cpuMeter) follow(loopPID int) {
	if !m.counting {
		m.counting, m.ownStart = true, cpuTime(os.Getpid())
	}
	m.loopPID = loopPID
	m.loops -= cpuTime(loopPID)
}

func (m *cpuMeter) finish(state *os.ProcessState) {
	if m.loopPID != 0 {
		m.loopPID, m.loops = 0, m.loops+state.UserTime()+state.SystemTime()
	}
}

func (m *cpuMeter) used() time.Duration {
	used := cpuTime(os.Getpid()) - m.ownStart + m.loops
	if m.loopPID != 0 {
		used += cpuTime(m.loopPID)
	}
	return max(used, 0)
}

// cpuTime reads a process's CPU clock, whose number is made as in clock_getcpuclockid(3). It is 0 once that is gone.
func cpuTime(pid int) time.Duration {
	const scheduledTime = 2
	var t unix.Timespec
	_ = unix.ClockGettime(int32(^pid<<3|scheduledTime), &t)
	return time.Duration(t.Nano())
}
