package proof

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// rounding is the relative room left for floating-point error in a scalar claim.
const rounding = 1e-9

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func reciprocals(v []float64) []float64 {
	result := make([]float64, len(v))
	for k, x := range v {
		result[k] = 1 / x
	}
	return result
}

func product(factors ...mat.Matrix) *mat.Dense {
	var result mat.Dense
	result.Product(factors...)
	return &result
}

// largestEigenvalue reads the symmetric part of m. It is +Inf when m is not finite.
func largestEigenvalue(m mat.Matrix) float64 {
	n, _ := m.Dims()
	var e mat.EigenSym
	if !finite(mat.Sum(m)) || !e.Factorize(symmetric(m), false) {
		return math.Inf(1)
	}
	return e.Values(nil)[n-1]
}

func symmetric(m mat.Matrix) *mat.SymDense {
	n, _ := m.Dims()
	s := mat.NewSymDense(n, nil)
	for i := range n {
		for k := i; k < n; k++ {
			s.SetSym(i, k, (m.At(i, k)+m.At(k, i))/2)
		}
	}
	return s
}

// spectralNorm is the induced 2-norm.
func spectralNorm(m mat.Matrix) float64 {
	return math.Sqrt(max(largestEigenvalue(product(m, m.T())), 0))
}

func columnNorm(m *mat.Dense, k int) float64 { return mat.Norm(m.ColView(k), 2) }

// grown is ∫₀ᵗ e^(rate·s) ds.
func grown(rate, t float64) float64 { return math.Expm1(rate*t) / rate }
