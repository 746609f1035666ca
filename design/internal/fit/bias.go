package fit

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"tacet/design/internal/algebra"
)

// effective is the number of cells that a flat window would need to average as well as this one.
func (f frame) effective() float64 {
	return math.Pow(floats.Sum(f.weights)/floats.Norm(f.weights, 2), 2)
}

// windowBias is how many times the difference between two fits their bias can be, when it goes with the window's
// length or with its inverse. Noise that a controller feeds back biases a fit in that way.
func windowBias(a, b frame) float64 {
	return max(a.effective(), b.effective()) / math.Abs(a.effective()-b.effective())
}

// disturbanceBias returns, per state, the bias from disturbances. One that acts in a window has moved the states,
// and through any feedback the inputs, by half of its whole effect on average. So the regressors are correlated
// with the residual by half the window times the correlation of their rates with it.
func (p *problem) disturbanceBias(g *regression, t *table, noise *mat.Dense) []float64 {
	const unseen = 2.5 // the biased fit has absorbed part of the residual
	bias := make([]float64, p.n)
	if p.samples {
		return bias
	}
	var termRates mat.Dense
	termRates.Mul(g.residual, p.termSlopes(g.centre[:p.n]).T())
	rates := mat.NewDense(g.count(), g.width(), nil)
	for w, mean := range t.means(g.frame) {
		row := rates.RawRowView(w)[g.late+1:]
		copy(row, termRates.RawRowView(w))
		floats.ScaleTo(row[p.s:], -1, t.lateness(mean))
		floats.Div(row, g.scale)
	}
	var pull mat.Dense
	pull.Mul(g.whiten(rates).T(), g.residual)
	for i := range bias {
		residual := column(g.residual, i)
		if beyondNoise := excess(residual, column(noise, i)); beyondNoise > 0 {
			share := math.Pow(beyondNoise/rms(residual), 2)
			bias[i] = unseen * share * g.effective() * p.cellSeconds() / 2 * floats.Norm(column(&pull, i), 2)
		}
	}
	return bias
}

// termSlopes returns ∂ζ/∂x at a point, with 0 where a term has no slope.
func (p *problem) termSlopes(x []float64) *mat.Dense {
	slopes := mat.NewDense(p.s, p.n, nil)
	for l, term := range p.library {
		for k := range p.n {
			if !term.Uses(k) {
				continue
			}
			if slope := term.Slope(k).Value(x); algebra.Finite(slope) {
				slopes.Set(l, k, slope)
			}
		}
	}
	return slopes
}

// weighNoise finds how much of the regressors is sensor noise, and returns the bias that this causes per state.
// It is given what the same amount of noise again does to the regressors and the residuals.
func (e *estimate) weighNoise(dw, de *mat.Dense) []float64 {
	white := e.whiten(dw)
	var gram mat.SymDense
	gram.SymOuterK(1, white.T())
	shares, directions := eigen(&gram)
	last := len(shares) - 1
	e.noiseShare = shares[last]
	var direction mat.VecDense
	direction.MulVec(e.whiten(algebra.Identity(e.width())), directions.ColView(last))
	e.noisiest = direction.RawVector().Data

	var pull mat.Dense
	pull.Mul(white.T(), de)
	_, n := de.Dims()
	bias := make([]float64, n)
	for i := range bias {
		bias[i] = floats.Norm(column(&pull, i), 2) / (1 - min(e.noiseShare, noiseDominates))
	}
	return bias
}

// noiseEffect returns what the added noise does to the regressors and to the residuals of some windows.
func (g *regression) noiseEffect(e *evidence, f frame) (dw, de *mat.Dense) {
	w, y := g.equations(e.clean, f)
	dw, dy := g.equations(e.noisier, f)
	dw.Sub(dw, w)
	dy.Sub(dy, y)
	for row := range f.starts {
		if entries := dw.RawRowView(row); !algebra.Finite(floats.Sum(entries)) { // the noise left a term's domain
			clear(entries)
		}
	}
	return dw, g.misfit(dw, dy)
}
