package proof

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Guarantee is what the theorem gives for one timing.
type Guarantee struct {
	// Each must be below 1. AgeGain is how much of the input error comes back through the age of a decision.
	// DecayUse is the share of the decay margin that the errors take, and LevelUse the same for the set V ≤ 1.
	AgeGain, DecayUse, LevelUse float64

	Level, Startup, Ball float64
}

// Holds reports whether the theorem applies, with the final ball inside the certified set.
func (g Guarantee) Holds() bool { return g.Strain() < 1 }

// Strain is below 1 when the guarantee holds, and grows with how far it is from holding.
func (g Guarantee) Strain() float64 {
	strain := 0.0
	switch use := max(g.DecayUse, g.LevelUse); {
	case !(g.AgeGain < 1):
		strain = 1e6 * g.AgeGain
	case !(use < 1):
		strain = 1 + use
	default:
		// The ball and the level diverge as a use nears 1, where this meets the case above.
		excess := g.Ball*g.Ball + 1 - g.Level
		strain = min(excess, 1+use-use/(1+max(excess-1, 0)))
	}
	if math.IsNaN(strain) {
		return math.Inf(1)
	}
	return strain
}

// channels holds, for ε and each wᵢ, its bound times the root of its multiplier.
type channels struct {
	state, constant, start []float64 // Γ, Ω and E
	first                  float64   // what the time before the first write adds to V
	input                  bound     // the bound on all of ε
}

func (l *Loop) channels(t Timing, e *errorSources) channels {
	multipliers := l.file.Certificate.Multipliers
	first, sum := l.firstError(t), e.sum()
	// ‖ε‖ is at most its first part plus the rest, and the rest is bounded in terms of ‖ε‖: solve for the rest.
	rest := bound{}.plus(1/(1-sum.input), sum.given(bound{start: first}))
	c := channels{first: multipliers.Input * first * first, input: rest.plus(1, bound{start: first})}
	add := func(multiplier float64, b bound) {
		root := math.Sqrt(multiplier)
		c.state, c.constant, c.start = append(c.state, root*b.state), append(c.constant, root*b.constant), append(c.start, root*b.start)
	}
	add(multipliers.Input, rest)
	for i, w := range e.disturbances {
		add(multipliers.Disturbance[i], w.given(c.input))
	}
	return c
}

// Guarantee applies the theorem. The dissipation inequality, the box and the actuator limits are checked apart.
func (l *Loop) Guarantee(t Timing) Guarantee {
	e := l.sources(t)
	g := Guarantee{AgeGain: e.sum().input}
	if !(g.AgeGain < 1) {
		return g
	}
	c, rho := l.channels(t, e), l.file.Trigger.Forget
	gain, cross := floats.Dot(c.state, c.state), floats.Dot(c.state, c.constant)
	offset, start := floats.Dot(c.constant, c.constant), floats.Dot(c.start, c.start)

	g.DecayUse = gain / max(rho-2*l.file.Certificate.Decay, 0)
	g.LevelUse = (gain + 2*cross + offset) / rho
	g.Level = 1 - c.first - start/(1-g.LevelUse)
	g.Startup = c.first + start/(1-g.DecayUse)
	// The least b with |Γ·b + Ω|² ≤ ρ·b².
	g.Ball = max((cross+math.Sqrt(cross*cross+(rho-gain)*offset))/(rho-gain), t.Floor)
	return g
}

// Largest returns the largest value in [0, limit] at which ok holds, when it holds at 0 and only up to some value.
func Largest(limit float64, ok func(float64) bool) float64 {
	if ok(limit) {
		return limit
	}
	low, high := 0.0, limit
	for range 40 {
		if middle := (low + high) / 2; ok(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

// LongestAge returns the largest period plus delay at which this gain keeps a guarantee, if it writes on every tick.
// A delay of a whole period is taken to grow with the period. Any other stays as it is.
func (l *Loop) LongestAge() (age, period float64) {
	f := l.file
	timing := func(period float64) Timing {
		if f.Delay == f.Period {
			return Timing{Age: 2 * period, Delay: period}
		}
		return Timing{Age: period + f.Delay, Delay: f.Delay}
	}
	period = Largest(max(100/f.Trigger.Forget, f.Period), func(period float64) bool { return l.Guarantee(timing(period)).Holds() })
	return timing(period).Age, period
}
