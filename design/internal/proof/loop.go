package proof

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"tacet/internal/controller"
)

// Loop is a Plant under the law v = κ(z) = K·ψ, with the bounds that hold on the set V ≤ 1 whatever the timing.
type Loop struct {
	*Plant
	file *controller.File
	n    int

	k, s   *mat.Dense
	root   *mat.Dense // z = root·y maps the unit ball onto V ≤ 1
	closed *mat.Dense // F + B·K
	doubt  *mat.Dense // C·(ψ, K·ψ)

	Extent []float64 // the largest |zᵢ|
	Effort []float64 // the largest |κⱼ|

	remainders  []float64  // the largest |qₗ|
	slope       *mat.Dense // ∂κ/∂z is within slopeSpread of slope in the box
	slopeSpread *mat.Dense

	drift    []bound // of żᵢ without p and w
	mismatch bound   // of |C·(ψ, v)|
	turning  bound   // of slope·ż without p and w
}

// Close applies a file's gain and Lyapunov matrix to its Plant.
func Close(p *Plant, f *controller.File) (*Loop, error) {
	n, m := len(f.States), len(f.Actuators)
	width, _ := p.ToTerms.Dims()
	box := mat.NewDiagDense(n, f.Certificate.Multipliers.Box)
	l := &Loop{
		Plant: p, file: f, n: n,
		k: product(mat.NewDiagDense(m, reciprocals(f.Trigger.Scale)), f.Gain.Dense().Slice(0, m, 0, width), p.ToTerms),
		s: product(box, f.Lyapunov.Dense(), box),
	}
	if err := l.factor(); err != nil {
		return nil, err
	}
	l.closed = product(p.B, l.k)
	l.closed.Add(l.closed, p.F)
	onInput := p.C.Slice(0, width+m, width, width+m)
	l.doubt = product(onInput, l.k)
	l.doubt.Add(l.doubt, p.C.Slice(0, width+m, 0, width))

	for i := range n {
		l.Extent = append(l.Extent, mat.Norm(l.root.RowView(i), 2))
	}
	for _, r := range p.Remainders {
		l.remainders = append(l.remainders, floats.Dot(r.Sector, l.Extent))
	}
	for j := range m {
		l.Effort = append(l.Effort, l.reach(l.k.Slice(j, j+1, 0, width).(*mat.Dense)))
	}
	l.boundSlope()
	for i := range n {
		l.drift = append(l.drift, bound{state: l.reach(l.closed.Slice(i, i+1, 0, width).(*mat.Dense)), input: mat.Norm(p.B.RowView(i), 2)})
	}
	l.mismatch = bound{state: l.reach(l.doubt), input: spectralNorm(onInput)}
	l.turning = bound{state: l.reach(product(l.slope, l.closed)), input: spectralNorm(product(l.slope, p.B))}
	return l, nil
}

func (l *Loop) factor() error {
	const worstCondition = 1e12
	var cholesky mat.Cholesky
	if !finite(mat.Sum(l.s)) || !mat.EqualApprox(l.s, l.s.T(), rounding) || !cholesky.Factorize(symmetric(l.s)) {
		return errors.New("the Lyapunov matrix is not symmetric and positive definite")
	}
	var upper, inverse mat.TriDense
	cholesky.UTo(&upper)
	if cholesky.Cond() > worstCondition || inverse.InverseTri(&upper) != nil {
		return errors.New("the Lyapunov matrix is too close to singular to check")
	}
	l.root = mat.DenseCopyOf(&inverse)
	return nil
}

// reach bounds |M·ψ|/√V.
func (l *Loop) reach(m *mat.Dense) float64 {
	rows, _ := m.Dims()
	reach := spectralNorm(product(m.Slice(0, rows, 0, l.n), l.root))
	for k, size := range l.remainders {
		reach += columnNorm(m, l.n+k) * size
	}
	return reach
}

func (l *Loop) boundSlope() {
	m, _ := l.k.Dims()
	l.slope, l.slopeSpread = mat.DenseCopyOf(l.k.Slice(0, m, 0, l.n)), mat.NewDense(m, l.n, nil)
	for j := range m {
		for term, r := range l.Remainders {
			gain := l.k.At(j, l.n+term)
			for i, slope := range r.slopes {
				l.slope.RawRowView(j)[i] += gain * slope.Mid()
				l.slopeSpread.RawRowView(j)[i] += math.Abs(gain) * slope.Width() / 2
			}
		}
	}
}

// Sensitivity bounds how far κ moves per unit of zᵢ in the box.
func (l *Loop) Sensitivity(i int) float64 {
	return columnNorm(l.slope, i) + columnNorm(l.slopeSpread, i)
}

// Pace bounds how fast κ moves, per unit of √V, in the model without disturbances.
func (l *Loop) Pace() float64 { return l.turning.state }

// Dissipation checks that, in the box and for every plant of the set,
//
//	V̇ ≤ −ρ·V + g·|ε|² + Σ hᵢ·wᵢ²,   where ε = v − κ(z).
//
// That holds when a quadratic form in (z, q, ε) is negative. The result is its largest eigenvalue beside
// diag(ρ·S, λ, g·I), raised by a bound on the rounding error, and must be negative.
func (l *Loop) Dissipation() float64 {
	multipliers, rho := l.file.Certificate.Multipliers, l.file.Trigger.Forget
	m, width := l.k.Dims()
	size := width + m
	var rate, doubt mat.Dense
	rate.Augment(l.closed, l.B)
	doubt.Augment(l.doubt, l.C.Slice(0, size, width, size))

	form := product(doubt.T(), &doubt)
	form.Scale(floats.Sum(multipliers.Uncertainty), form)
	top := form.Slice(0, l.n, 0, size).(*mat.Dense)
	twice := product(l.s, &rate)
	twice.Scale(2, twice)
	top.Add(top, twice)

	// 2·(Sz)ᵢ·pᵢ ≤ (δᵢ²/tᵢ)·(Sz)ᵢ² + tᵢ·|C·(ψ, v)|², and likewise for wᵢ.
	spill := reciprocals(multipliers.Disturbance)
	for i, radius := range l.Radius {
		if radius > 0 {
			spill[i] += radius * radius / multipliers.Uncertainty[i]
		}
	}
	corner := form.Slice(0, l.n, 0, l.n).(*mat.Dense)
	corner.Add(corner, product(l.s, mat.NewDiagDense(l.n, spill), l.s))
	corner.Apply(func(i, k int, entry float64) float64 { return entry + rho*l.s.At(i, k) }, corner)

	normal := mat.NewDense(size, size, nil)
	normal.Slice(0, l.n, 0, l.n).(*mat.Dense).Scale(1/math.Sqrt(rho), l.root)
	for k := l.n; k < size; k++ {
		weight := multipliers.Input
		if k < width {
			r := l.Remainders[k-l.n]
			weight = multipliers.Terms[k-l.n] * r.Size * r.Size
			for i, share := range r.Sector {
				form.RawRowView(i)[i] += weight * share
			}
		}
		form.RawRowView(k)[k] -= weight
		normal.Set(k, k, 1/math.Sqrt(weight))
	}
	const margin, unitRoundoff = 1e-6, 1e-16
	slip := float64(size) * unitRoundoff * mat.Norm(product(absolute(normal).T(), absolute(form), absolute(normal)), 2)
	return largestEigenvalue(product(normal.T(), form, normal)) + margin + 100*slip
}

func absolute(m *mat.Dense) *mat.Dense {
	var result mat.Dense
	result.Apply(func(_, _ int, entry float64) float64 { return math.Abs(entry) }, m)
	return &result
}
