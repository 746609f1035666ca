package sim

import (
	"context"
	"math"

	"tacet/internal/controller"
)

// estimateTicks is about as many ticks as Estimate spends.
const estimateTicks = 5000

// Estimate gives the writes and the cost of a polled run in bounded time, for ranking candidate designs.
//
// When the scenario has many ticks it polls more slowly, as far as the loop's fastest pole allows. If that is not
// enough it stops early and scales up what it has seen. The cost is +Inf when the loop escapes.
func Estimate(ctx context.Context, f *controller.File, sc Scenario) (Result, error) {
	m, err := newModel(f)
	if err != nil {
		return Result{}, err
	}
	if err := sc.check(f); err != nil {
		return Result{}, err
	}
	const ticksPerTimeConstant, stepLimit = 20, 8 * estimateTicks
	longest := min(sc.Length/estimateTicks, 1/(ticksPerTimeConstant*m.fastestRate(sc, true)))
	coarse := *f
	if stride := math.Floor(longest / f.Period); stride > 1 {
		coarse.Period *= stride
		coarse.Trigger.Every = int(float64(f.Trigger.Every) / stride)
	}
	m.file = &coarse

	r := newRun(m, sc, Options{MaxSteps: stepLimit})
	err = r.poll(ctx)
	res := r.result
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
