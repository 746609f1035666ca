package robust

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"tacet/design/internal/proof"
	"tacet/design/internal/sdp"
	"tacet/internal/controller"
)

const (
	// leastReach is the share of the region that some state must reach. A smaller set is no use, and counts as none.
	leastReach = 0.05
	// mostUse is how much of the decay margin the errors may take. Near 1 the start-up allowance grows without bound.
	mostUse = 0.9
	// uncertified is above the merit of every candidate without a certificate, and below that of every one with.
	uncertified = -1000
)

// candidate is the result of one program.
type candidate struct {
	loop     *proof.Loop // nil when the program has no solution
	sigma    float64
	coverage float64 // the certified set's mean radius, as a share of the region
	merit    float64
}

func (c *candidate) certified() bool { return c.merit > uncertified }

// try solves one program and rates its solution.
func try(ctx context.Context, plant *proof.Plant, framed *controller.File, g goals) (*candidate, error) {
	none := &candidate{merit: math.Inf(-1)}
	x := newProgram(plant, framed, g)
	solution, err := x.Solve(ctx, sdp.Options{Tolerance: 1e-4})
	if err != nil || !solution.Interior {
		return none, ctx.Err()
	}
	f := x.read(solution, framed)
	if f == nil {
		return none, nil
	}
	loop := enlarge(plant, f)
	if loop == nil || loop.Dissipation() >= 0 {
		return none, nil
	}
	return rate(loop), nil
}

// enlarge scales V and the multipliers together, which keeps the dissipation inequality, until the set V ≤ 1 just
// fits the box and the actuators, now with the nonlinear part of the law and with noise.
func enlarge(plant *proof.Plant, f *controller.File) *proof.Loop {
	loop, err := proof.Close(plant, f)
	if err != nil {
		return nil
	}
	box, effort := loop.Fill()
	factor := math.Pow(max(box, effort)*(1+1e-4), 2)
	m := &f.Certificate.Multipliers
	m.Input *= factor
	for _, v := range append([][]float64{m.Terms, m.Uncertainty, m.Disturbance}, f.Lyapunov...) {
		floats.Scale(factor, v)
	}
	if loop, err = proof.Close(plant, f); err != nil {
		return nil
	}
	f.States = slices.Clone(f.States)
	for i := f.RigStates(); i < len(f.States); i++ {
		f.States[i].Clamp = 1.01 * loop.Extent[i] * m.Box[i]
	}
	return loop
}

// rate chooses σ and weighs what the user gets: a large set above all, then a small final error and few writes.
func rate(loop *proof.Loop) *candidate {
	const coverageWeight, accuracyWeight, writesWeight, fineEnough = 3, 0.75, 0.5, 0.02
	c := &candidate{loop: loop}
	timing := loop.Timing()
	timing.Sigma, timing.Floor = 0, 0
	quiet := loop.Guarantee(timing)
	strain := max(quiet.Strain()/0.98, min(quiet.DecayUse, 1)/mostUse)
	if strain < 1 {
		strain = leastReach / (reach(loop) * math.Sqrt(quiet.Level))
	}
	if !(strain < 1) {
		c.merit = uncertified - math.Log(strain) - 1
		return c
	}
	c.sigma = widestSigma(loop, timing, quiet)
	timing.Sigma = c.sigma
	g := loop.Guarantee(timing)
	radius := meanRadius(loop.File())
	c.coverage = radius * math.Sqrt(g.Level)
	writes := (loop.Pace() + 1e-3*loop.File().Trigger.Forget*c.sigma) / c.sigma / loop.File().Certificate.Decay
	c.merit = coverageWeight*math.Log(c.coverage) - accuracyWeight*math.Log(radius*g.Ball+fineEnough) - writesWeight*math.Log(1+writes)
	c.merit = max(c.merit, uncertified+1)
	return c
}

// widestSigma gives the trigger what the other errors leave, unless that would cost too much accuracy or region.
func widestSigma(loop *proof.Loop, timing proof.Timing, quiet proof.Guarantee) float64 {
	const fineBall, ballGrowth, levelKept = 0.1, 3, 0.85
	f := loop.File()
	ball := min(max(fineBall, ballGrowth*quiet.Ball), quiet.Ball+0.4*(math.Sqrt(quiet.Level)-quiet.Ball))
	return proof.Largest(math.Sqrt(f.Trigger.Forget/f.Certificate.Multipliers.Input), func(sigma float64) bool {
		timing.Sigma = sigma
		g := loop.Guarantee(timing)
		return g.Strain() < 0.99 && g.DecayUse <= mostUse && g.Ball <= ball && g.Level >= levelKept*quiet.Level
	})
}

// reach is the largest share of a state's region that the set V ≤ 1 spans.
func reach(loop *proof.Loop) float64 {
	f, largest := loop.File(), 0.0
	for i, s := range f.States[:f.RigStates()] {
		largest = max(largest, loop.Extent[i]*f.Certificate.Multipliers.Box[i] / *s.Region)
	}
	return largest
}

// meanRadius is the geometric mean of the axes of V ≤ 1, with the integrators at zero, as a share of the region.
func meanRadius(f *controller.File) float64 {
	n := f.RigStates()
	s := mat.NewDense(n, n, nil)
	s.Apply(func(i, k int, _ float64) float64 { return f.Lyapunov[i][k] * *f.States[i].Region * *f.States[k].Region }, s)
	logDet, _ := mat.LogDet(s)
	return math.Exp(-logDet / float64(2*n))
}
