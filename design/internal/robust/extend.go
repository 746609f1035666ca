package robust

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"tacet/design/internal/proof"
	"tacet/internal/controller"
	"tacet/internal/rig"
)

// widenStart covers more ways to start, as far as that costs little of the region: with the actuators at their safe
// values, and with rate_of states in motion. The search assumes the rest input and no motion, so that the first
// moments alone never rule out a design.
func widenStart(loop *proof.Loop, r *rig.Rig) *proof.Loop {
	const keptForSafe, keptForMotion = 0.5, 0.7
	try := func(kept float64, change func(*controller.Assumptions)) (*proof.Loop, bool) {
		wider := loop.Vary(func(f *controller.File) { change(&f.Certificate.Assumptions) })
		ok := wider.State() && *wider.File().Certificate.Level >= kept**loop.File().Certificate.Level
		return wider, ok && wider.Guarantee(wider.Errors()).Ball < math.Sqrt(mostStrain**wider.File().Certificate.Level)
	}
	safe := slices.Clone(loop.File().RestInput)
	for j, a := range r.Actuators {
		if a.Safe != nil {
			safe[j] = *a.Safe
		}
	}
	if wider, ok := try(keptForSafe, func(a *controller.Assumptions) { a.StartInput = safe }); ok {
		loop = wider
	}
	for _, share := range []float64{1, 0.7, 0.5, 0.3, 0.1} {
		rates := make([]float64, len(loop.Extent))
		for i, s := range r.States {
			if s.RateOf != "" {
				rates[i] = share * loop.File().Certificate.Range[i]
			}
		}
		if wider, ok := try(keptForMotion, func(a *controller.Assumptions) { a.StartRate = rates }); ok {
			return wider
		}
	}
	return loop
}

// allowLoad gives integral action, when the rig file names no load, the largest load that costs little of the region.
func allowLoad(loop *proof.Loop) *proof.Loop {
	const levelKept = 0.9
	e, level := loop.Errors(), *loop.File().Certificate.Level
	load := proof.Largest(floats.Norm(loop.Room, 2), 30, func(load float64) bool {
		e.Load = load
		g := loop.Guarantee(e)
		return g.LevelUse < 1 && g.Ball*g.Ball < mostStrain*g.Level() && g.Level() >= levelKept*level
	})
	loaded := loop.Vary(func(f *controller.File) {
		each := load / math.Sqrt(float64(len(f.Actuators)))
		f.Certificate.Assumptions.Load = floats.ScaleTo(make([]float64, len(f.Actuators)), each, f.Trigger.Scale)
	})
	if loaded.State() {
		return loaded
	}
	return loop
}

// slower certifies the loop's gain for periodic writes, after a change to the timing. It returns nil if it cannot.
func slower(ctx context.Context, loop *proof.Loop, w weights, change func(*controller.File)) *proof.Loop {
	f := fork(everyTick(loop).File())
	assumed := &f.Certificate.Assumptions
	assumed.StartInput, assumed.StartRate = f.RestInput, make([]float64, len(f.States))
	change(f)
	factor := func(f *controller.File) float64 {
		return noiseFactor(f.Certificate.Decay, proof.Connect(loop.Plant, f).Age()-f.Certificate.Assumptions.SpareDelay)
	}
	growth := factor(f) / factor(loop.File())
	assumed.SustainedNoise = floats.ScaleTo(make([]float64, len(f.States)), growth, assumed.SustainedNoise)
	plant, err := proof.Scale(f)
	if err != nil {
		return nil
	}
	if changed := analyse(ctx, plant, f, w); changed != nil && rate(changed).certified() && changed.State() {
		return changed
	}
	return nil
}

// longestPeriod returns a period, within a tenth of the longest, at which the gain is certified with a write on
// every tick, and that plus its delay. A delay of one period is taken to grow with it. Any other stays as it is.
func longestPeriod(ctx context.Context, loop *proof.Loop, w weights) (period, age float64) {
	now := loop.File()
	delay := func(period float64) float64 {
		if controller.Duration(now.RigDelay()) == controller.Duration(now.Period) {
			return period
		}
		return now.RigDelay()
	}
	span := max(math.Log(10/now.Trigger.Forget/now.Period), 0)
	period = now.Period
	proof.Largest(span, 7, func(stretch float64) bool {
		longer := RoundDown(now.Period * math.Exp(stretch))
		ok := slower(ctx, loop, w, func(f *controller.File) {
			setTiming(f, longer, delay(longer))
		}) != nil
		if ok {
			period = max(period, longer)
		}
		return ok
	})
	return period, period + delay(period) + now.Certificate.Assumptions.Lateness
}

// Retrigger returns a certified file with another of the triggers of method robust, and whether that is certified
// too. every is the periodic trigger's number of ticks.
func Retrigger(f *controller.File, kind string, every int) (*controller.File, bool) {
	loop, err := proof.Open(f)
	if err != nil {
		return nil, false
	}
	if kind == rig.Periodic && every > 1 {
		set := func(f *controller.File) { f.Trigger.Every = every }
		if changed := slower(context.Background(), loop, usualWeights, set); changed != nil {
			return changed.File(), true
		}
		return everyTick(loop).Vary(set).File(), false
	}
	sigma, floor := f.Trigger.Sigma, f.Trigger.Floor
	if f.Trigger.Kind != kind && kind != rig.Periodic {
		other := loop.Vary(func(f *controller.File) { f.Trigger.Kind = kind })
		if widest := rate(other).sigma; f.Trigger.Kind == rig.Periodic || len(f.Actuators) > 1 && widest < sigma {
			sigma = widest
		}
		if loops := withFloors(other, sigma); loops != nil {
			floor = loops[len(loops)-1].File().Trigger.Floor
		}
	}
	changed, ok := retrigger(loop, kind, sigma, floor)
	return changed.File(), ok && proof.Verify(changed.File()).Err() == nil
}
