package sim

import (
	"context"
	"math"

	"tacet/internal/controller"
)

// estimateTicks is the number of ticks that Estimate aims at.
const estimateTicks = 5000

// Estimate gives the writes and the cost of a polled run in bounded time, for ranking candidate designs.
//
// When the scenario has many ticks it polls more slowly, as far as the loop's fastest pole allows. If that is not
// enough it stops early and scales up what it has seen. The cost is +Inf when the loop escapes.
func Estimate(ctx context.Context, f *controller.File, sc Scenario) (Result, error) {
	m, err := newEquations(f)
	if err != nil {
		return Result{}, err
	}
	if err := sc.check(f); err != nil {
		return Result{}, err
	}
	const ticksPerTimeConstant = 20
	longest := min(sc.Length/estimateTicks, 1/(ticksPerTimeConstant*m.fastestRate(sc, true)))
	stride := max(1, math.Floor(longest/f.Period))
	coarse := *f
	coarse.Period *= stride
	coarse.Trigger.Every = int(float64(f.Trigger.Every) / stride)

	settled := 0.0 // the time spent with the threshold at or near its floor
	res, err := Run(ctx, &coarse, sc, Options{MaxSteps: 8 * estimateTicks, Watch: func(s *Sample) {
		if s.V < 2*f.Trigger.Floor*f.Trigger.Floor {
			settled += coarse.Period
		}
	}})
	if err == nil && stride > 1 && settled > 0 {
		// Writes caused by noise go with the number of ticks, so slow polling misses most of them.
		var rest Result
		rest, err = Run(ctx, f, Scenario{Start: f.Setpoint, Length: estimateTicks / 4 * f.Period, Seed: sc.Seed}, Options{})
		if rest.Ending == Finished {
			res.Writes += int(float64(rest.Writes-1) / rest.Length * settled * (1 - 1/stride))
		}
	}
	switch res.Ending {
	case Escaped:
		res.Cost = math.Inf(1)
	case StepLimit:
		res.Writes = int(float64(res.Writes) * sc.Length / res.Length)
		res.Cost *= sc.Length / res.Length
	default:
	}
	return res, err
}
