package hil

import (
	"context"
	"fmt"
	"time"

	"tacet/daemon"
	"tacet/design"
	"tacet/hil/internal/emulator"
	"tacet/hil/internal/overlay"
	"tacet/hil/internal/recipe"
	"tacet/hil/internal/rivals"
	"tacet/hil/internal/trial"
	"tacet/internal/exit"
	"tacet/internal/rig"
)

const (
	// longestDemo bounds the length of a run that nobody chose: a slow plant shows only its first response.
	longestDemo = 15 * time.Second
	// maxComparedTicks bounds the wait for the rivals at the end of a long run.
	maxComparedTicks = 30_000
	// cooling is the least time between two kicks, so that they do not add up to a trip.
	cooling = time.Second
)

// DemoOptions describe a demonstration. The functions must not be nil.
type DemoOptions struct {
	Plant   string        // a bundled one
	For     time.Duration // zero picks a length that suits the plant
	Endless bool          // ignore For, and run until the context ends
	Seed    uint64
	Listen  string // the dashboard's address; empty for none

	Say      func(text string)                                     // is told of each step
	Progress func(elapsed time.Duration, kicks int, writes uint64) // is called ten times a second
}

// DemoResult is the daemon's last status, and how the run compares with periodic control.
type DemoResult struct {
	daemon.Status
	Kicks int `json:"kicks"`
	// Measured is the real run, as the emulator saw it over the time that the comparison covers.
	Measured Score `json:"measured"`
	// Comparison repeats the run's kicks and noise in virtual time. It is nil after a fault.
	Comparison *Comparison `json:"comparison"`

	Transport         string  `json:"transport"`
	ExperimentSeconds float64 `json:"experiment_s"` // how long the experiment takes in real time
	FullSeconds       float64 `json:"full_run_s"`   // how long this plant needs for three kicks to die away
}

// Demo records an experiment on an emulated plant, designs a controller from that log alone, and runs the real
// daemon with it over a socket or a pty. When the context ends during the run, the result covers the time until then.
// A run that ends in a fault returns its result and an error.
func Demo(ctx context.Context, o DemoOptions) (*DemoResult, error) {
	r, err := recipe.Bundled(o.Plant)
	if err != nil {
		return nil, err
	}
	o.Say("Emulating " + r.Plant.Description)
	o.Say(fmt.Sprintf("Recording an experiment of %v in virtual time, and designing from its log alone", r.Rig.Experiment.Duration))
	file, err := r.Design(ctx, func(step string) { o.Say("  " + step) })
	if err != nil {
		return nil, err
	}
	if _, err := design.Verify(file); err != nil {
		return nil, err
	}
	result := &DemoResult{
		Transport:         string(r.Rig.Devices[0].Transport),
		ExperimentSeconds: r.Rig.Experiment.Duration.Seconds(), FullSeconds: rivals.StandardRun(r.Rig).Seconds(),
	}
	if r.Rig, err = patient(r.Rig); err != nil {
		return nil, err
	}
	run := demoRun{DemoOptions: o, trial: trial.Trial{Rig: r.Rig, Plant: r.Plant, Controller: file, Seed: o.Seed}}
	outcome, err := run.live(ctx)
	if err != nil {
		return nil, err
	}
	result.Status, result.Kicks, result.Measured = outcome.Status, len(run.kicks), scoreOf(rivals.Of(outcome))
	if outcome.Fault != nil {
		return result, exit.With(exit.Fault, outcome.Fault)
	}
	o.Say("Repeating the same kicks and noise under periodic control, in virtual time")
	result.Comparison, err = compare(context.WithoutCancel(ctx), run.repeat(outcome.Trace.Span()))
	return result, err
}

// patient lengthens stale_after. The emulator shares the machine, and the browser that opens the dashboard
// can starve it for longer than any real link would be silent.
func patient(r *rig.Rig) (*rig.Rig, error) {
	tree, err := overlay.Parse(r.Path, r.Source)
	if err != nil {
		return nil, err
	}
	limit := max(r.Safety.StaleAfter, 3*time.Second)
	return rig.Parse(r.Path, tree.With(overlay.At(limit.String(), "safety", "stale_after")).Text())
}

type demoRun struct {
	DemoOptions
	trial trial.Trial
	kicks []time.Duration // when they fell
}

func (d *demoRun) live(ctx context.Context) (*trial.Outcome, error) {
	r, span := d.trial.Rig, d.For
	if span == 0 {
		span = min(rivals.StandardRun(r), longestDemo)
	}
	d.trial.Duration = min(span, maxComparedTicks*r.Period)
	if d.Endless {
		span, d.trial.Duration = 0, maxComparedTicks*r.Period
	}
	d.trial.Script = func(e *emulator.Emulator, _ func(daemon.Command)) { rivals.Schedule(e, d.Seed, func() { d.kick(e) }) }
	return d.trial.RealTime(ctx, trial.Hosting{
		For: span, ExitOnFault: true, Listen: d.Listen, Kick: d.kick,
		Watch: func(e *emulator.Emulator) func() {
			elapsed, kicks, writes := e.Elapsed(), len(d.kicks), e.Writes()
			return func() { d.Progress(elapsed, kicks, writes) }
		},
		Ready: func(url string) {
			d.Say(fmt.Sprintf("Running the daemon over %s, reading every %v", r.Devices[0].Transport, r.Period))
			if url != "" {
				d.Say("  watch it, and kick the plant, at " + url)
			}
		},
	})
}

func (d *demoRun) kick(e *emulator.Emulator) {
	if n := len(d.kicks); e.Started() && (n == 0 || e.Elapsed()-d.kicks[n-1] >= cooling) {
		rivals.Kick(e, n)
		d.kicks = append(d.kicks, e.Elapsed())
	}
}

// repeat returns the trial with the kicks that really fell, those from the dashboard included.
func (d *demoRun) repeat(span time.Duration) trial.Trial {
	again := d.trial
	again.Duration = max(span, again.Rig.Period)
	again.Script = func(e *emulator.Emulator, _ func(daemon.Command)) {
		for n, at := range d.kicks {
			e.After(at, func() { rivals.Kick(e, n) })
		}
	}
	return again
}
