// Package supervisor is the daemon's main process. It starts and guards the loop, and owns everything that may
// block or allocate: logs, recordings, the latch, the control socket, the dashboard and systemd.
package supervisor

import (
	"context"
	"io"
	"os"
	"os/signal"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"tacet/daemon/internal/experiment"
	"tacet/daemon/internal/logging"
	"tacet/daemon/internal/monitor"
	"tacet/daemon/internal/recording"
	"tacet/daemon/internal/shared"
	"tacet/daemon/internal/statedir"
	"tacet/daemon/internal/telemetry"
	"tacet/internal/controller"
	"tacet/internal/rig"
	"tacet/systemd"
)

// Options describe a run.
type Options struct {
	Rig            *rig.Rig
	ControllerPath string
	// Verify checks a controller's certificate, at the start and at each reload, and says what it does not cover.
	// Nil takes any controller that fits the rig.
	Verify func(*controller.File) (warnings []string, err error)
	// Experiment, if set, runs in the controller's place. It implies ExitOnFault.
	Experiment *experiment.Plan

	StateDir    string        // empty means the default for this user and rig
	Findable    bool          // let commands find StateDir from the rig file alone
	Observe     bool          // decide, but never write
	For         time.Duration // from the first decision; 0 runs until the context ends
	ExitOnFault bool          // otherwise the daemon stays up, latched, and keeps the outputs safe

	Listen string // the dashboard's address; empty opens no TCP port
	Token  string // lets the dashboard give commands
	Kick   func() // the demo's button

	Log     io.Writer // nil discards
	LogJSON bool
	Sink    telemetry.Sink            // gets every tick and event
	Ready   func(dashboardURL string) // called once, in its own goroutine, at the first decision
	Reloads <-chan os.Signal          // each one asks for a reload
}

// supervisor is one run of the daemon.
type supervisor struct {
	Options
	dir      statedir.Dir
	claim    statedir.Claim
	origin   time.Duration
	log      *logging.Log
	notifier *systemd.Notifier
	recorder *recording.Recorder // nil when recording is off
	keeper   *keeper             // nil while observing
	url      string
	closers  []func() // run in reverse
	tasks    sync.WaitGroup

	nudge    chan struct{}        // asks the pump to look now
	notes    chan telemetry.Event // for the pump to raise, since sinks expect one goroutine
	progress atomic.Uint64        // the loop's pulse, as last seen
	ordering sync.Mutex           // one order in the mailbox at a time
	loading  sync.Mutex           // one reload at a time

	mu         sync.Mutex // guards all that follows
	monitor    *monitor.Monitor
	memory     *shared.Memory // nil once the run is over
	memoryFile *os.File
	child      *child
	realtime   *telemetry.Realtime // nil until a loop has said what it obtained
	cpu        cpuMeter
	pump
}

// Run runs the daemon until the context ends or the time is up, and returns its last status. That is the zero
// Status if the loop never started. A run that ends in a fault also returns an error, with code exit.Fault.
func Run(ctx context.Context, o Options) (telemetry.Status, error) {
	if o.Log == nil {
		o.Log = io.Discard
	}
	o.ExitOnFault = o.ExitOnFault || o.Experiment != nil
	// Without this, Go ends the process at once when standard error is a pipe with no reader.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	s := &supervisor{Options: o, nudge: make(chan struct{}, 1), notes: make(chan telemetry.Event, 16)}
	err := s.open(ctx)
	if err == nil {
		err = s.supervise(ctx)
	}
	for _, closer := range slices.Backward(s.closers) {
		closer()
	}
	if !s.greeted {
		return telemetry.Status{}, err
	}
	return s.status(), err
}

func (s *supervisor) onClose(closer func()) { s.closers = append(s.closers, closer) }
