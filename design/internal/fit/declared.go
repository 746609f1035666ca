package fit

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"tacet/design/internal/claim"
	"tacet/internal/interval"
)

// readingBounds is the largest error of each state as the fit sees it.
func (p *problem) readingBounds() []float64 {
	bounds := make([]float64, p.n)
	for i, state := range p.rig.States {
		bounds[i] = p.sensors[i].bound()
		if state.RateOf != "" {
			bounds[i] = 2 * p.sensors[p.file.StateIndex(state.RateOf)].bound() / p.filter
		}
	}
	return bounds
}

// doubt integrates, in place of each term, the most by which sensor noise can have changed it.
func (p *problem) doubt() recipe {
	bounds, box := p.readingBounds(), make([]interval.Interval, p.n)
	r := p.plain()
	r.evaluate = func(dst, x []float64) {
		for i := range box {
			box[i] = interval.Around(x[i], bounds[i])
		}
		for k, term := range p.library {
			dst[k] = term.Bounds(box).Sub(interval.Point(term.Value(x))).Mag()
		}
	}
	return r
}

// boundDeclared finds radii that hold for certain when the declared bounds do.
//
// The true coefficients θ leave errors e in the windows with |e|² = |residual|² + |R·(θ − θ̂)|². And |e| is at most
// the declared model error, plus the noise in the rates, plus the noise in each term times |θ|, where |θ| is itself
// within the radius of |θ̂|. A radius is NaN when the residual alone is larger than that.
func (p *problem) boundDeclared(e *estimate, v *evidence) {
	doubts, shape := v.doubt.means(e.frame), e.shape()
	termDoubt, feedback := make([]float64, p.s), 0.0
	for k := range termDoubt {
		for _, mean := range doubts {
			termDoubt[k] = math.Hypot(termDoubt[k], v.doubt.regressors(mean)[k])
		}
		feedback += termDoubt[k] * mat.Norm(shape.ColView(k), 2)
	}
	rateGain := 0.0
	if !p.samples {
		variation := 2 * floats.Max(e.weights) // of weights that rise once and fall once
		for _, mean := range doubts {
			rateGain = math.Hypot(rateGain, variation/mean[0])
		}
	}
	bounds := p.readingBounds()
	for _, i := range p.fitted {
		total := math.Sqrt(float64(e.count()))*p.rig.Design.ModelError[p.rig.States[i].Name] + rateGain*bounds[i] + e.roundingRadius(i)
		for k, a := range e.toRig(column(e.theta, i))[:p.s] {
			total += termDoubt[k] * math.Abs(a)
		}
		e.radius[i] = math.Inf(1)
		if feedback < 1 {
			total /= 1 - feedback
			residual := floats.Norm(column(e.residual, i), 2)
			e.radius[i] = math.Sqrt((total - residual) * (total + residual))
		}
	}
}

// contradiction refuses declared bounds that no plant meets, at any length of window.
func (p *problem) contradiction(e *evidence, b basis) error {
	for _, length := range p.lengths(e.clean, b) {
		candidate := &estimate{regression: p.regress(e.clean, b, e.clean.tapered(length)), radius: make([]float64, p.n)}
		p.boundDeclared(candidate, e)
		for _, i := range p.fitted {
			if name := p.rig.States[i].Name; math.IsNaN(candidate.radius[i]) {
				return claim.Refuse(claim.Library,
					fmt.Sprintf("the data contradict the declared bounds: the rate of %s misses the best model by %.3g (rms), "+
						"more than its model_error and the declared noise allow", name, rms(column(candidate.residual, i))),
					"raise design.model_error."+name+" or the states' noise",
					"add the missing terms to design.library",
					"remove design.model_error, so that the bounds are estimated from the data")
			}
		}
	}
	return nil
}
