package robust

import (
	"cmp"
	"context"
	"math"
	"slices"

	"tacet/design/internal/proof"
	"tacet/design/internal/sim"
	"tacet/internal/controller"
	"tacet/internal/rig"
)

const (
	// costAllowed is how much worse than writing on every tick a trigger may do on the fitted model. It is half of
	// what the rival is allowed, since the real rig differs from the model.
	costAllowed = 1.04
	// The floor stays between these shares of the certified set's size, unless noise needs more.
	lowestFloor, highestFloor = 0.002, 0.03
)

// trial is a certified controller with its simulated performance.
type trial struct {
	loop         *proof.Loop
	writes, cost float64
}

// tuner compares controllers on the same simulated runs.
type tuner struct {
	scenarios []sim.Scenario
	err       error
}

// choose tunes each finalist's trigger, and returns the one with the least product of writes and cost, with any
// spare delay.
func choose(ctx context.Context, finalists []*candidate, r *rig.Rig) (*proof.Loop, weights, error) {
	const seeds = 3
	smallest := slices.MinFunc(finalists, func(a, b *candidate) int { return cmp.Compare(a.coverage, b.coverage) })
	reference := everyTick(smallest.loop)
	t := &tuner{}
	for seed := range uint64(seeds) {
		scenario, err := sim.DefaultScenario(reference.File(), seed+1)
		if err != nil {
			return nil, weights{}, err
		}
		t.scenarios = append(t.scenarios, scenario)
	}
	var best trial
	var chosen *candidate
	for k, c := range finalists {
		if tuned := t.tune(ctx, c); k == 0 || tuned.writes*tuned.cost < best.writes*best.cost {
			best, chosen = tuned, c
		}
	}
	if patient := withSpareDelay(ctx, chosen, r); patient != nil {
		best = t.tune(ctx, patient)
	}
	return best.loop, chosen.weights, t.err
}

func everyTick(loop *proof.Loop) *proof.Loop {
	periodic, _ := retrigger(loop, rig.Periodic, 0, 0)
	return periodic
}

// retrigger returns the loop with another trigger that looks at every tick, and whether that is certified.
func retrigger(loop *proof.Loop, kind string, sigma, floor float64) (*proof.Loop, bool) {
	changed := loop.Vary(func(f *controller.File) {
		f.Trigger.Kind, f.Trigger.Sigma, f.Trigger.Floor, f.Trigger.Every = kind, sigma, floor, 0
	})
	return changed, changed.State()
}

func (t *tuner) run(ctx context.Context, loop *proof.Loop) trial {
	result := trial{loop: loop}
	for _, scenario := range t.scenarios {
		r, err := sim.Estimate(ctx, loop.File(), scenario)
		if err != nil {
			t.err = err
		}
		result.writes, result.cost = result.writes+float64(r.Writes), result.cost+r.Cost
	}
	return result
}

// tune returns the certified trigger that writes least at a cost close to that of writing on every tick. If none
// is that close, it returns the closest.
func (t *tuner) tune(ctx context.Context, c *candidate) trial {
	rival := t.run(ctx, everyTick(c.loop))
	limit := costAllowed * rival.cost
	if c.loop.File().Trigger.Kind == rig.Periodic {
		return t.tunePeriod(ctx, rival, limit, c.weights)
	}
	var best trial
	for _, share := range []float64{1, 0.7, 0.5, 0.35, 0.2, 0.1} {
		for _, loop := range withFloors(c.loop, share*c.sigma) {
			result := t.run(ctx, loop)
			switch {
			case best.loop == nil,
				result.cost <= limit && (best.cost > limit || result.writes < best.writes),
				result.cost > limit && result.cost < best.cost:
				best = result
			}
		}
		if best.loop != nil && best.cost <= limit {
			break
		}
	}
	if best.loop == nil {
		loop, _ := retrigger(c.loop, c.loop.File().Trigger.Kind, c.sigma, 0)
		return t.run(ctx, loop)
	}
	return best
}

// withFloors returns the certified loops with this σ and a few floors, from the one that just hides the noise.
func withFloors(loop *proof.Loop, sigma float64) []*proof.Loop {
	f := loop.File()
	// The error is the difference of two noisy commands. The dynamic trigger averages it; the static one sees its peaks.
	hidden := 1.5
	if f.Trigger.Kind == rig.Static {
		hidden = 4.5
	}
	e := loop.Errors()
	e.Sigma, e.Floor, e.Load = sigma, 0, 0
	// A floor up to the ball costs no certified accuracy. Where the ball is small anyway, a little more is worth it.
	ball := loop.Guarantee(e).Ball
	affordable := max(ball, min(2*ball, fineBall), lowestFloor)
	floor := min(max(hidden*commandNoise(loop)/sigma, lowestFloor), affordable)
	var loops []*proof.Loop
	for top := min(affordable, max(2*floor, highestFloor)); ; floor = min(3*floor, top) {
		if changed, ok := retrigger(loop, f.Trigger.Kind, sigma, floor); ok {
			loops = append(loops, changed)
		}
		if !(floor < top) {
			return loops
		}
	}
}

// commandNoise is the root mean square of what sensor noise does to the scaled command.
func commandNoise(loop *proof.Loop) float64 {
	f, total := loop.File(), 0.0
	noise := f.Certificate.Assumptions.NoiseRMS
	for i, s := range f.States {
		rms := noise[i]
		if s.RateOf != "" {
			rms = noise[f.StateIndex(s.RateOf)] / (s.Filter + f.Period/2)
		}
		total = math.Hypot(total, loop.Sensitivity(i)*rms/f.Certificate.Multipliers.Box[i])
	}
	return total
}

// tunePeriod lengthens the time between writes for as long as that is certified and cheap.
func (t *tuner) tunePeriod(ctx context.Context, best trial, limit float64, w weights) trial {
	const coverageKept, longest = 0.8, 1 << 20
	coverage := func(loop *proof.Loop) float64 {
		return meanRadius(loop.File()) * math.Sqrt(*loop.File().Certificate.Level)
	}
	first := best.loop
	for every := 2; every < longest; every += max(1, every/3) {
		loop := slower(ctx, first, w, func(f *controller.File) { f.Trigger.Every = every })
		if loop == nil || coverage(loop) < coverageKept*coverage(first) {
			break
		}
		result := t.run(ctx, loop)
		if result.cost > limit {
			break
		}
		best = result
	}
	return best
}
