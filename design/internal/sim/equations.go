package sim

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"tacet/internal/controller"
	"tacet/internal/terms"
)

// equations is the model of a file that has differential equations. It is not safe for concurrent use.
type equations struct {
	file    *controller.File
	n       int
	library terms.Library
	atRest  []float64 // ζ(x*)
	zeta    []float64 // work space
}

func newEquations(f *controller.File) (*equations, error) {
	if err := f.CheckShape(); err != nil {
		return nil, err
	}
	library, err := f.Library()
	if err != nil {
		return nil, err
	}
	m := &equations{
		file: f, n: len(f.States), library: library,
		atRest: make([]float64, len(library)), zeta: make([]float64, len(library)),
	}
	library.Eval(m.atRest, f.Setpoint)
	return m, nil
}

// rate is the fitted model.
func (m *equations) rate(dx, x, u []float64) {
	m.library.Eval(m.zeta, x)
	fit := &m.file.Model
	for i := range dx {
		dx[i] = floats.Dot(fit.A[i], m.zeta) + floats.Dot(fit.B[i], u) + fit.C[i]
	}
}

// feedback writes the unclamped law into u, and ζ(x) − ζ(x*) into shifted.
func (m *equations) feedback(u, shifted, x []float64) {
	m.library.Eval(shifted, x)
	floats.Sub(shifted, m.atRest)
	for j := range u {
		u[j] = m.file.RestInput[j] + floats.Dot(m.file.Gain[j], shifted)
	}
}

// lyapunov is V.
func (m *equations) lyapunov(x []float64) float64 {
	sum, setpoint := 0.0, m.file.Setpoint
	for i, row := range m.file.Lyapunov {
		for k, s := range row {
			sum += s * (x[i] - setpoint[i]) * (x[k] - setpoint[k])
		}
	}
	return max(sum, 0)
}

// poles returns the eigenvalues of the model's Jacobian at x, with the law acting or with the input held.
// A term counts as flat where it has no finite slope.
func (m *equations) poles(x []float64, closed bool) []complex128 {
	jacobian := mat.NewDense(m.n, m.n, nil)
	for t, term := range m.library {
		for k := range m.n {
			slope := term.Slope(k).Value(x)
			if math.IsNaN(slope) || math.IsInf(slope, 0) {
				continue
			}
			for i := range m.n {
				jacobian.Set(i, k, jacobian.At(i, k)+slope*m.coefficient(i, t, closed))
			}
		}
	}
	var eigen mat.Eigen
	if !eigen.Factorize(jacobian, mat.EigenNone) {
		return nil
	}
	return eigen.Values(nil)
}

// coefficient is an entry of A, or of A + BK when the loop is closed.
func (m *equations) coefficient(state, term int, closed bool) float64 {
	c := m.file.Model.A[state][term]
	if closed {
		for j, gains := range m.file.Gain {
			c += m.file.Model.B[state][j] * gains[term]
		}
	}
	return c
}

// fastestRate is the largest pole at the set-point and at the scenario's start, which sets the integration step.
func (m *equations) fastestRate(sc Scenario, closed bool) float64 {
	poles := slices.Concat(m.poles(m.file.Setpoint, false), m.poles(sc.Start, false))
	if closed {
		poles = slices.Concat(poles, m.poles(m.file.Setpoint, true), m.poles(sc.Start, true))
	}
	fastest := 0.0
	for _, p := range poles {
		fastest = max(fastest, cmplx.Abs(p))
	}
	return fastest
}

// decay is the certified rate of decay. The paper's bounds on it are far too slow to set a run's length, so for its
// methods this is the slowest pole of the closed loop.
func (m *equations) decay() float64 {
	if proof := m.file.Certificate.SampledProof; proof != nil && proof.Decay > 0 {
		return proof.Decay
	}
	slowest := math.Inf(1)
	for _, p := range m.poles(m.file.Setpoint, true) {
		if rate := math.Abs(real(p)); rate > 0 {
			slowest = min(slowest, rate)
		}
	}
	return slowest
}
