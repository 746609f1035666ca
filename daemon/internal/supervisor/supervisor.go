// Package supervisor is the daemon's main process. It starts and guards the loop, and owns everything that may
// block or allocate: logs, recordings, the latch, the control socket, the dashboard and systemd.
package supervisor

import (
	"context"
	"crypto/rand"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"go.uber.org/zap"

	"tacet/daemon/internal/control"
	"tacet/daemon/internal/engine"
	"tacet/daemon/internal/experiment"
	"tacet/daemon/internal/logging"
	"tacet/daemon/internal/monitor"
	"tacet/daemon/internal/recording"
	"tacet/daemon/internal/shared"
	"tacet/daemon/internal/statedir"
	"tacet/daemon/internal/telemetry"
	"tacet/daemon/internal/web"
	"tacet/internal/controller"
	"tacet/internal/exit"
	"tacet/internal/rig"
	"tacet/io/bus"
	"tacet/io/host"
	"tacet/systemd"
)

// Options describe a run.
type Options struct {
	Rig            *rig.Rig
	ControllerPath string
	// Verify checks a controller's certificate, at the start and at each reload. Nil takes any controller that fits the rig.
	Verify func(*controller.File) error
	// Experiment, if set, runs in the controller's place. It implies ExitOnFault.
	Experiment *experiment.Plan

	StateDir    string        // empty means the default for this user and rig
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
	realtime   telemetry.Realtime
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

// open checks and takes all that the run needs. The rig is not touched until the last step.
func (s *supervisor) open(ctx context.Context) error {
	file, err := s.checkInputs()
	if err != nil {
		return err
	}
	if err := s.claimRig(); err != nil {
		return err
	}
	s.log = logging.New(s.Log, s.LogJSON)
	s.notifier = systemd.NewNotifier()
	s.onClose(s.log.Close)
	s.onClose(s.notifier.Close)
	if s.memory, s.memoryFile, err = shared.Create(); err != nil {
		return err
	}
	s.onClose(s.closeMemory)

	// Commands outlive a signal, so that the status can be had during the shutdown.
	background, cancel := context.WithCancel(context.WithoutCancel(ctx))
	s.mu.Lock()
	defer s.mu.Unlock()
	err = s.openOutlets(background, file)
	s.onClose(func() { cancel(); s.tasks.Wait() })
	if err != nil {
		return err
	}
	s.tasks.Go(func() { s.notifier.Watch(background, s.progress.Load) })
	go s.reloadOnSignal(background) // not waited for, since it may be stuck on the disk
	s.announce(file)
	return s.spawn()
}

// checkInputs returns the controller, which is nil for an experiment.
func (s *supervisor) checkInputs() (*controller.File, error) {
	require := s.Rig.RequireIO
	if s.Observe {
		require = s.Rig.RequireReadings
	}
	if err := require(); err != nil {
		return nil, err
	}
	if s.For < 0 {
		return nil, exit.Errorf(exit.BadInput, "the time to run for, %v, is negative", s.For)
	}
	if s.Experiment != nil {
		_, err := engine.NewPolicy(s.Rig, nil, s.Experiment)
		return nil, err
	}
	return s.loadController()
}

// loadController reads the controller file, and refuses it unless it fits the rig and its certificate holds.
func (s *supervisor) loadController() (*controller.File, error) {
	file, err := controller.Load(s.ControllerPath)
	if err != nil {
		return nil, err
	}
	if err := file.Matches(s.Rig); err != nil {
		return nil, err
	}
	if s.Verify != nil {
		if err := s.Verify(file); err != nil {
			return nil, err
		}
	}
	if _, err := engine.Controlling(file); err != nil {
		return nil, exit.Errorf(exit.BadInput, "%s: %w", s.ControllerPath, err)
	}
	return file, nil
}

func (s *supervisor) claimRig() (err error) {
	if s.dir = statedir.Dir(s.StateDir); s.dir == "" {
		if s.dir, err = statedir.Default(s.Rig.Name); err != nil {
			return err
		}
	}
	if s.claim, err = s.dir.Claim(); err != nil {
		return err
	}
	s.onClose(func() { s.claim.Release() })
	actuators, err := statedir.ClaimActuators(s.Rig)
	s.claim = append(s.claim, actuators...)
	return err
}

// openOutlets connects the monitor to all that listens to it, and opens the ways in for commands.
func (s *supervisor) openOutlets(ctx context.Context, file *controller.File) (err error) {
	run := telemetry.Run{
		ID: strings.ToLower(rand.Text()[:10]), Started: time.Now(), Rig: s.Rig, Controller: file, Observe: s.Observe,
	}
	s.origin, s.clock = host.Now(), newClockWatch(run.Started)
	s.snapshot.Links = make([]bus.Health, len(s.Rig.Devices))
	sinks := []telemetry.Sink{logging.NewEvents(s.log.Logger)}
	if s.Sink != nil {
		sinks = append(sinks, s.Sink)
	}
	server, err := control.Listen(ctx, s.dir.Socket(), s.command)
	if err != nil {
		return err
	}
	s.onClose(server.Close)
	if s.Listen != "" {
		dashboard, err := s.serveDashboard(run)
		if err != nil {
			return err
		}
		sinks = append(sinks, dashboard)
	}
	if !s.Rig.Recording.Disabled {
		s.recorder = recording.Open(filepath.Join(string(s.dir), recording.Folder), run)
		sinks = append(sinks, s.recorder)
		s.onClose(func() { s.logFailure("closing the recording", s.recorder.Close()) })
	}
	s.monitor, err = monitor.New(run, sinks...)
	return err
}

func (s *supervisor) serveDashboard(run telemetry.Run) (*web.Server, error) {
	dashboard, err := web.Listen(web.Options{
		Address: s.Listen, Token: s.Token, Run: run, Status: s.status, Kick: s.Kick,
		Command: func(ctx context.Context, command telemetry.Command) error {
			_, err := s.command(ctx, command)
			return err
		},
	})
	if err != nil {
		return nil, err
	}
	s.onClose(func() { s.logFailure("closing the dashboard", dashboard.Close()) })
	s.url = dashboard.URL()
	s.log.Info("the dashboard is at " + s.url)
	return dashboard, nil
}

// announce says what is about to run, with every caveat, and takes over a fault that an earlier run left.
func (s *supervisor) announce(file *controller.File) {
	s.log.Info("starting", zap.String("rig", s.Rig.Name), zap.Duration("period", s.Rig.Period), zap.String("state_dir", string(s.dir)))
	for _, warning := range s.Rig.Warnings {
		s.monitor.Warn(warning)
	}
	if file != nil {
		for _, caveat := range monitor.Caveats(file, s.Rig) {
			s.monitor.Note(telemetry.Warning, caveat)
		}
	}
	if err := s.dir.KeepRig(s.Rig); err != nil {
		s.monitor.Warn("no copy of the rig file could be kept for `tacet safe`: " + err.Error())
	}
	latched := s.dir.Latched(s.Rig.Safety.ResumeAfterCrash)
	if s.Observe {
		if latched != nil {
			s.monitor.Warn("a fault is latched, which observing leaves as it is: " + latched.What)
		}
		return
	}
	if latched != nil {
		s.monitor.Latch(latched)
	}
	s.keeper = newKeeper(s.dir, s.logFailure)
	s.onClose(s.keeper.close)
}

func (s *supervisor) logFailure(doing string, err error) {
	if err != nil {
		s.log.Warn(doing+" failed", zap.Error(err))
	}
}

func (s *supervisor) closeMemory() {
	s.mu.Lock()
	defer s.mu.Unlock()
	_, _ = s.memory.Close(), s.memoryFile.Close() // nothing is lost if either fails
	s.memory = nil
}
