package hil

import (
	"context"
	"time"

	"tacet/daemon"
	"tacet/hil/internal/emulator"
	"tacet/hil/internal/recipe"
	"tacet/hil/internal/rivals"
	"tacet/hil/internal/trial"
)

// comparedSeeds is how many runs a comparison takes the mean of.
const comparedSeeds = 3

// Score is how a policy did on the true plant.
type Score struct {
	Writes float64 `json:"writes"`
	// Cost is the integral of the squared errors, each in units of its state's region. It is nil after a fault.
	Cost *float64 `json:"cost"`
}

// Comparison sets a design's trigger beside periodic control with the same gain, under the same kicks and noise.
type Comparison struct {
	Plant       string  `json:"plant"`
	Seconds     float64 `json:"seconds"`
	Ticks       int64   `json:"ticks"`
	Design      Score   `json:"design"`
	EveryTick   Score   `json:"every_tick"`
	Tuned       Score   `json:"tuned_periodic"` // the slowest fixed period whose cost is within 10% of every tick's
	TunedPeriod float64 `json:"tuned_period_s"`
}

// Compare designs the default controller for a bundled plant, and measures it and its rivals in virtual time.
// The figures are means over three seeds, from the given one on.
func Compare(ctx context.Context, name string, seed uint64) (*Comparison, error) {
	r, err := recipe.Bundled(name)
	if err != nil {
		return nil, err
	}
	file, err := r.Design(ctx, func(string) {})
	if err != nil {
		return nil, err
	}
	var trials []trial.Trial
	for i := range uint64(comparedSeeds) {
		trials = append(trials, trial.Trial{
			Rig: r.Rig, Plant: r.Plant, Controller: file, Seed: seed + i, Duration: rivals.StandardRun(r.Rig),
			Script: func(e *emulator.Emulator, _ func(daemon.Command)) {
				kicks := 0
				rivals.Schedule(e, seed+i, func() { rivals.Kick(e, kicks); kicks++ })
			},
		})
	}
	return compare(ctx, trials...)
}

func compare(ctx context.Context, trials ...trial.Trial) (*Comparison, error) {
	table, err := rivals.Measure(ctx, trials)
	if err != nil {
		return nil, err
	}
	first := trials[0]
	return &Comparison{
		Plant: first.Rig.Name, Seconds: first.Duration.Round(time.Microsecond).Seconds(), Ticks: int64(first.Duration/first.Rig.Period) + 1,
		Design: scoreOf(table.Design), EveryTick: scoreOf(table.EveryTick), Tuned: scoreOf(table.Tuned), TunedPeriod: table.TunedPeriod.Seconds(),
	}, nil
}

func scoreOf(s rivals.Score) Score { return Score{Writes: s.Writes, Cost: finite(s.Cost)} }
