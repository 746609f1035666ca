package robust

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"tacet/design/internal/proof"
	"tacet/internal/controller"
	"tacet/internal/rig"
)

// allowLoad gives integral action, when the rig file names no load, the largest load that costs little of the region.
func allowLoad(loop *proof.Loop) *proof.Loop {
	const levelKept, mostStrain = 0.9, 0.95
	f := fork(loop.File())
	timing, level := loop.Timing(), *f.Certificate.Level
	load := proof.Largest(floats.Norm(loop.Room, 2), func(load float64) bool {
		timing.Load = load
		g := loop.Guarantee(timing)
		return g.Strain() < mostStrain && g.Level >= levelKept*level
	})
	each := load / math.Sqrt(float64(len(f.Actuators)))
	f.Certificate.Assumptions.Load = floats.ScaleTo(make([]float64, len(f.Actuators)), each, f.Trigger.Scale)
	return cmp.Or(restated(loop, f), loop)
}

// startFromSafe also covers a start with the actuators at their safe values, unless that costs much of the region.
// The search assumes a start from the rest input, so that the first moments alone never rule out a design.
func startFromSafe(loop *proof.Loop, r *rig.Rig) *proof.Loop {
	const levelKept = 0.85
	f := fork(loop.File())
	start := slices.Clone(f.RestInput)
	for j, a := range r.Actuators {
		if a.Safe != nil {
			start[j] = *a.Safe
		}
	}
	f.Certificate.Assumptions.StartInput = start
	if cold := restated(loop, f); cold != nil && *f.Certificate.Level >= levelKept**loop.File().Certificate.Level {
		return cold
	}
	return loop
}

// restated returns the loop of a file that differs only in its assumptions, or nil if it has no certificate.
func restated(loop *proof.Loop, f *controller.File) *proof.Loop {
	if changed, err := proof.Close(loop.Plant, f); err == nil && changed.State() {
		return changed
	}
	return nil
}
