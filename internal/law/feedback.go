package law

import (
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"tacet/internal/controller"
	"tacet/internal/terms"
)

// stateFeedback is the law of the methods that measure every state: a gain on the terms.
type stateFeedback struct {
	file        *controller.File
	library     terms.Library // the terms that have a gain
	atRest      []float64     // their values at the set-point
	conditioner *Conditioner
	measured    int               // how many states are the rig's
	sources     []int             // per integrator: the state that it integrates
	reduced     controller.Matrix // see leastOverDerived

	trigger  trigger
	zeta     []float64 // ζ(x) − ζ(x*), which starts with x − x*
	inside   []float64
	decision Decision
}

func newStateFeedback(f *controller.File) (Law, error) {
	library, err := f.Library()
	if err != nil {
		return nil, err
	}
	library = library[:len(library)-f.Disturbances]
	n, measured := len(f.States), f.RigStates()
	l := &stateFeedback{
		file: f, library: library, measured: measured,
		atRest: make([]float64, len(library)), zeta: make([]float64, len(library)), inside: make([]float64, n),
		conditioner: NewConditioner(f.States[:measured], f.Setpoint[:measured]),
		trigger:     newTrigger(f, len(library)),
		decision:    Decision{Input: slices.Clone(f.RestInput), State: make([]float64, n)},
	}
	library.Eval(l.atRest, f.Setpoint)
	for _, s := range f.States[measured:] {
		l.sources = append(l.sources, f.StateIndex(s.IntegralOf))
	}
	l.reduced = leastOverDerived(f)
	return l, nil
}

// leastOverDerived returns the matrix of the least V that the measured states allow, or nil when all states are
// measured. The trigger goes by that. An estimated rate may be too large, and under a load the integrators stay
// away from zero; either would keep the threshold too wide.
func leastOverDerived(f *controller.File) controller.Matrix {
	var reduced controller.Matrix
	for k, s := range f.States {
		if s.RateOf == "" && s.IntegralOf == "" {
			continue
		}
		if reduced == nil {
			reduced = f.Lyapunov.Clone()
		}
		if pivot := slices.Clone(reduced[k]); pivot[k] > 0 {
			for i, row := range reduced {
				floats.AddScaled(row, -pivot[i]/pivot[k], pivot)
			}
		}
	}
	return reduced
}

func (l *stateFeedback) Step(dt time.Duration, readings, held []float64) *Decision {
	d := &l.decision
	d.Write, d.Undefined = false, !l.conditioner.usable(readings)
	if d.Undefined {
		return d
	}
	seconds := max(dt.Seconds(), 0)
	first := !l.conditioner.started
	l.integrate(seconds, first)
	copy(d.State, l.conditioner.Step(seconds, readings))
	l.evaluate(d.State)
	if !l.command() {
		// Outside the region a term may be undefined, like the root of an empty tank's level.
		l.evaluate(l.nearestInRegion())
		if d.Undefined = !l.command(); d.Undefined {
			return d
		}
	}
	d.V = quadratic(l.file.Lyapunov, l.zeta)
	size := d.V
	if l.reduced != nil {
		size = quadratic(l.reduced, l.zeta)
	}
	l.trigger.decide(d, seconds, size, l.zeta, held, first)
	return d
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// integrate advances the integrators over the tick that has just ended. Against wind-up they are clamped, and they
// pause while an actuator saturates outside the region. Neither happens inside the certified set.
func (l *stateFeedback) integrate(dt float64, first bool) {
	x := l.decision.State
	if first {
		clear(x)
		return
	}
	if len(l.sources) == 0 || l.decision.Saturated && l.outsideRegion() {
		return
	}
	for k, source := range l.sources {
		i := l.measured + k
		clamp := l.file.States[i].Clamp
		x[i] = min(max(x[i]+dt*(x[source]-l.file.Setpoint[source]), -clamp), clamp)
	}
}

func (l *stateFeedback) outsideRegion() bool {
	return !slices.Equal(l.nearestInRegion(), l.decision.State)
}

func (l *stateFeedback) nearestInRegion() []float64 {
	return nearestInRegion(l.inside, l.decision.State, l.file)
}

// evaluate fills zeta with the states as they are, and the nonlinear terms at x.
func (l *stateFeedback) evaluate(x []float64) {
	n := len(x)
	copy(l.zeta, l.decision.State)
	l.library[n:].Eval(l.zeta[n:], x)
	for k, rest := range l.atRest {
		l.zeta[k] -= rest
	}
}

// command computes the input, and reports whether it is finite.
func (l *stateFeedback) command() bool {
	d := &l.decision
	d.Saturated = false
	for j, gain := range l.file.Gain {
		u := l.file.RestInput[j]
		for k, term := range l.zeta {
			u += gain[k] * term
		}
		if !finite(u) {
			return false
		}
		limits := &l.file.Actuators[j].Limits
		d.Input[j] = min(max(u, limits[0]), limits[1])
		d.Saturated = d.Saturated || d.Input[j] != u
	}
	return true
}

// quadratic returns zᵀ·m·z over the first len(m) entries of z.
func quadratic(m controller.Matrix, z []float64) float64 {
	sum := 0.0
	for i, row := range m {
		inner := 0.0
		for k, entry := range row {
			inner += entry * z[k]
		}
		sum += z[i] * inner
	}
	return sum
}
