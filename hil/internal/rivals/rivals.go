// Package rivals measures a triggered controller against periodic control with the same gain, on the true plant.
package rivals

import (
	"context"
	"math"
	"time"

	"tacet/hil/internal/trial"
	"tacet/internal/baseline"
	"tacet/internal/controller"
	"tacet/internal/rig"
)

// Score is how one policy did: the mean over the trials, as the emulator measured it.
type Score struct {
	Writes float64
	Cost   float64 // +Inf if a run ended in a fault
}

// Table sets the design beside its two rivals.
type Table struct {
	Design, EveryTick, Tuned Score
	TunedPeriod              time.Duration
}

// Measure runs the trials in virtual time: as they are, with a write on every tick, and with the slowest
// fixed period whose cost is within 10% of that. The trials must share a rig, a controller and a duration.
func Measure(ctx context.Context, trials []trial.Trial) (Table, error) {
	first := trials[0]
	var failure error
	play := func(file *controller.File) Score {
		var mean Score
		for _, t := range trials {
			t.Controller = file
			outcome, err := t.Virtual(ctx)
			if err != nil {
				failure = err
				return Score{Cost: math.Inf(1)}
			}
			score := Of(outcome)
			mean.Writes += score.Writes / float64(len(trials))
			mean.Cost += score.Cost / float64(len(trials))
		}
		return mean
	}
	scores := map[int]Score{1: play(periodic(first.Controller, 1))}
	every := baseline.Tune(scores[1].Cost, int(first.Duration/first.Rig.Period), func(every int) float64 {
		scores[every] = play(periodic(first.Controller, every))
		return scores[every].Cost
	})
	table := Table{Design: play(first.Controller), EveryTick: scores[1], Tuned: scores[every], TunedPeriod: time.Duration(every) * first.Rig.Period}
	return table, failure
}

// Of scores one run.
func Of(outcome *trial.Outcome) Score {
	t := outcome.Trace
	score := Score{Writes: float64(t.WriteCount(t.Whole())), Cost: t.Cost(t.Whole())}
	if outcome.Fault != nil {
		score.Cost = math.Inf(1)
	}
	return score
}

func periodic(file *controller.File, every int) *controller.File {
	rival := *file
	rival.Trigger.Kind, rival.Trigger.Every = rig.Periodic, every
	return &rival
}
