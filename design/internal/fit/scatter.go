package fit

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"tacet/design/internal/algebra"
)

// blocks is how many stretches of time the windows are divided into, for the scatter and for holding out.
const blocks = 40

// scatter measures how much chance moves the coefficients: their covariance is at most variance·(WᵀW)⁻¹.
type scatter struct{ variance, freedom float64 }

// radius bounds |R·ΔΘ| over the given number of coefficients, with the given probability.
func (s scatter) radius(coefficients int, probability float64) float64 {
	size := float64(coefficients)
	return math.Sqrt(s.variance * size * distuv.F{D1: size, D2: s.freedom}.Quantile(probability))
}

// scatters takes, per state, the larger of two estimates. The peak of the residual's spectrum allows for residuals
// that are correlated in time. The scatter between blocks allows for residuals that are large just where the data
// carry most information.
func (g *regression) scatters() []scatter {
	between := g.blockVariances()
	spare := float64(max(g.count()-g.width(), 1))
	result := make([]scatter, len(between))
	for i := range result {
		e := column(g.residual, i)
		plain := floats.Dot(e, e) / spare
		peak := spectralPeak(e)
		result[i] = scatter{variance: max(plain*peak, between[i]), freedom: max(spare/peak, min(spare, 3))}
	}
	return result
}

// spectralPeak bounds the peak of a series' spectrum, relative to its mean, by the sum of its autocorrelations.
func spectralPeak(e []float64) float64 {
	const longest = 500
	energy, peak := floats.Dot(e, e), 1.0
	if energy == 0 {
		return peak
	}
	chance := 2 / math.Sqrt(float64(len(e)))
	for lag := 1; lag <= min(len(e)/4, longest); lag++ {
		correlation := math.Abs(floats.Dot(e[lag:], e[:len(e)-lag])) / energy
		if lag > 1 && correlation < chance {
			break
		}
		peak += 2 * correlation
	}
	return peak
}

// blockVariances is the cluster-robust covariance with the small-sample correction of Bell and McCaffrey,
// averaged over directions.
func (g *regression) blockVariances() []float64 {
	white := g.whiten(g.w)
	_, n := g.y.Dims()
	variances := make([]float64, n)
	for _, rows := range partition(g.count(), blocks/2, blocks/2) {
		shift := g.influence(white, rows, 0.5)
		for i := range variances {
			c := column(shift, i)
			variances[i] += floats.Dot(c, c) / float64(g.width())
		}
	}
	return variances
}

// heldOut returns each window's residual under a fit that did not see its fold.
func (g *regression) heldOut() *mat.Dense {
	const folds = 5
	white, residual := g.whiten(g.w), mat.DenseCopyOf(g.residual)
	for _, rows := range partition(g.count(), blocks, folds) {
		var moved mat.Dense
		moved.Mul(pick(white, rows), g.influence(white, rows, 1))
		for k, row := range rows {
			floats.Add(residual.RawRowView(row), moved.RawRowView(k))
		}
	}
	return residual
}

// influence returns (I − UᵀU)^(−power)·Uᵀe over some rows of the whitened regressors U and the residuals e.
// With a power of 1 it is how far leaving those rows out moves the whitened coefficients.
func (g *regression) influence(white *mat.Dense, rows []int, power float64) *mat.Dense {
	const leastLeft = 0.01 // rows that alone excite a direction must not divide by zero
	u := pick(white, rows)
	var gram mat.SymDense
	gram.SymOuterK(1, u.T())
	values, vectors := eigen(&gram)
	var pull, turned, shift mat.Dense
	pull.Mul(u.T(), pick(g.residual, rows))
	turned.Mul(vectors.T(), &pull)
	for k, leverage := range values {
		floats.Scale(math.Pow(max(1-leverage, leastLeft), -power), turned.RawRowView(k))
	}
	shift.Mul(vectors, &turned)
	return &shift
}

// partition cuts count rows into stretches and deals those out to groups in turn.
func partition(count, stretches, groups int) [][]int {
	stretches = min(stretches, count)
	parts := make([][]int, min(groups, stretches))
	for row := range count {
		group := row * stretches / count % len(parts)
		parts[group] = append(parts[group], row)
	}
	return parts
}

func pick(m *mat.Dense, rows []int) *mat.Dense {
	_, cols := m.Dims()
	picked := mat.NewDense(len(rows), cols, nil)
	for k, row := range rows {
		picked.SetRow(k, m.RawRowView(row))
	}
	return picked
}

// eigen returns the eigenvalues in ascending order, and their vectors as columns. They are NaN when m is not finite.
func eigen(m *mat.SymDense) ([]float64, *mat.Dense) {
	n := m.SymmetricDim()
	vectors := mat.NewDense(n, n, nil)
	var e mat.EigenSym
	if !algebra.Finite(mat.Sum(m)) || !e.Factorize(m, true) {
		values := make([]float64, n)
		floats.AddConst(math.NaN(), values)
		return values, vectors
	}
	e.VectorsTo(vectors)
	return e.Values(nil), vectors
}
