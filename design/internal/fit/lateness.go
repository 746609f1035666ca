package fit

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"tacet/design/internal/algebra"
)

// withLateness returns the basis that also fits how late each actuator acts, and whether the data call for it.
// An input that acts even a little after its row biases a precise fit by more than its scatter.
func (p *problem) withLateness(t *table, e *estimate) (basis, bool) {
	const significance = 0.999
	b := e.basis
	b.late = p.m
	if p.samples || p.declared || e.count() < 3*b.width() {
		return b, false
	}
	g := p.regress(t, b, e.frame)
	if !algebra.Finite(mat.Sum(g.theta)) {
		return b, false
	}
	scatters := g.scatters()
	for _, i := range p.fitted {
		with, without := column(g.residual, i), column(e.residual, i)
		needed := max(scatters[i].radius(p.m, significance), g.roundingRadius(i))
		if floats.Dot(without, without)-floats.Dot(with, with) > needed*needed {
			return b, true
		}
	}
	return b, false
}

// lag returns the longest time by which the fit has an actuator act late. The other coefficients are right only with
// that lateness, so it counts however uncertain it is.
func (p *problem) lag(e *estimate) float64 {
	inverse, longest := e.whiten(algebra.Identity(e.width())), 0.0
	for j := range e.late {
		gainAt := e.late + 1 + p.s + j
		clearest, lagThere := 0.0, 0.0
		for _, i := range p.fitted {
			gain, late := e.theta.At(gainAt, i), e.theta.At(j, i)
			if gain < 0 {
				gain, late = -gain, -late
			}
			gainDoubt, lateDoubt := e.radius[i]*mat.Norm(inverse.RowView(gainAt), 2), e.radius[i]*mat.Norm(inverse.RowView(j), 2)
			// Only an equation that the actuator drives says anything about it.
			if gain > max(clearest, 1)*gainDoubt {
				clearest, lagThere = gain/gainDoubt, e.step*late/gain
			}
			if gain > 5*gainDoubt && late > 2*lateDoubt {
				longest = max(longest, e.step*late/gain)
			}
		}
		longest = max(longest, lagThere)
	}
	return longest
}
