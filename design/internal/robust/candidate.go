package robust

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"tacet/design/internal/lmi"
	"tacet/design/internal/proof"
	"tacet/design/internal/sdp"
	"tacet/internal/controller"
)

const (
	// leastReach is the share of the region that some state must reach. A smaller set is no use, and counts as none.
	leastReach = 0.05
	// mostUse is how much of the decay margin the trigger may take.
	mostUse = 0.98
	// mostStrain keeps the final ball well inside the level: a ball that nearly fills it promises nothing.
	mostStrain = 0.8
	// linearHandicap favours a law that cancels the nonlinear terms, which does better outside the certified set.
	linearHandicap = 0.35
	// fineBall is a final ball small enough to trade for fewer writes.
	fineBall = 0.1
	// uncertified is above the merit of every candidate without a certificate, and below that of every one with.
	uncertified = -1000
)

// candidate is the result of one setting of the search.
type candidate struct {
	loop     *proof.Loop // nil when the programs have no solution
	weights  weights
	sigma    float64
	coverage float64 // the certified set's mean radius, as a share of the region
	merit    float64 // −Inf when there is not even a gain
}

func (c *candidate) certified() bool { return c.merit > uncertified }

// solve returns a strictly feasible point of a program, if it has one.
func solve(ctx context.Context, program *lmi.Program) (lmi.Solution, bool) {
	solution, err := program.Solve(ctx, sdp.Options{Tolerance: 1e-3})
	return solution, err == nil && solution.Interior
}

// try finds a gain, analyses it and rates the result.
func try(ctx context.Context, plant *proof.Plant, framed *controller.File, g goals) *candidate {
	const unanalysed = uncertified - 100
	x := newSynthesis(plant, framed, g)
	solution, ok := solve(ctx, x.Program)
	if !ok {
		return &candidate{merit: math.Inf(-1)}
	}
	f, haste := x.read(solution, framed)
	if f == nil {
		return &candidate{merit: math.Inf(-1)}
	}
	loop := analyse(ctx, plant, f, g.weights)
	if loop == nil {
		return &candidate{merit: unanalysed - math.Log(1+haste)}
	}
	c := rate(loop)
	if c.weights = g.weights; g.linear && c.certified() {
		c.merit -= linearHandicap
	}
	return c
}

// analyse returns the loop of a file's gain, with the largest set V ≤ 1 that fits the box and the actuators, or nil.
func analyse(ctx context.Context, plant *proof.Plant, f *controller.File, w weights) *proof.Loop {
	x := newAnalysis(proof.Connect(plant, f), w)
	solution, ok := solve(ctx, x.Program)
	if !ok {
		return nil
	}
	loop, err := proof.Close(plant, x.read(solution, 1))
	if err != nil {
		return nil
	}
	// The program knows only the linear part of the law, so the set may have to shrink, or be able to grow.
	box, effort := loop.Fill()
	f = x.read(solution, math.Pow(max(box, effort)*(1+1e-4), 2))
	if loop, err = proof.Close(plant, f); err != nil || !(loop.Dissipation() < 0) {
		return nil
	}
	f.States = slices.Clone(f.States)
	for i := f.RigStates(); i < len(f.States); i++ {
		f.States[i].Clamp = 1.01 * loop.Extent[i] * f.Certificate.Multipliers.Box[i]
	}
	return loop
}

// rate chooses σ and weighs what the user gets: a large set above all, then a small final error and few writes.
func rate(loop *proof.Loop) *candidate {
	const coverageWeight, accuracyWeight, writesWeight, fineEnough = 3, 0.75, 0.5, 0.02
	c, f := &candidate{loop: loop}, loop.File()
	e := loop.Errors()
	e.Sigma, e.Floor = 0, 0
	quiet := loop.Guarantee(e)
	strain := quiet.Strain() / mostStrain
	if strain < 1 {
		strain = leastReach / (reach(loop) * math.Sqrt(quiet.Level()))
	}
	if !(strain < 1) {
		c.merit = uncertified - min(math.Log(strain), 50) - 1
		return c
	}
	c.sigma = widestSigma(loop, e, quiet)
	e.Sigma = c.sigma
	radius := meanRadius(f)
	c.coverage = radius * math.Sqrt(quiet.Level())
	writes := loop.Pace() / c.sigma / f.Certificate.Decay
	accuracy := radius * loop.Guarantee(e).Ball
	// The part of the set that is inside the final ball is of no use.
	c.merit = coverageWeight*math.Log(c.coverage-accuracy) - accuracyWeight*math.Log(accuracy+fineEnough) - writesWeight*math.Log(1+writes)
	c.merit = max(c.merit, uncertified+1)
	return c
}

// widestSigma gives the trigger the whole decay margin, unless that would cost too much accuracy.
func widestSigma(loop *proof.Loop, e proof.Errors, quiet proof.Guarantee) float64 {
	const ballGrowth, roomTaken = 3, 0.15
	f := loop.File()
	ball := min(max(fineBall, ballGrowth*quiet.Ball), quiet.Ball+roomTaken*(math.Sqrt(quiet.Level())-quiet.Ball))
	return proof.Largest(math.Sqrt(f.Trigger.Forget/f.Certificate.Multipliers.Input), 20, func(sigma float64) bool {
		e.Sigma = sigma
		g := loop.Guarantee(e)
		return g.DecayUse <= mostUse && g.Ball <= ball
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
