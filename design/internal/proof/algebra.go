package proof

import (
	"math"
	"slices"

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
	const tiny = 1e-30 // far below any margin; gonum's routine panics on extreme magnitudes
	s := symmetric(m)
	size := mat.Norm(s, math.Inf(1))
	if !finite(mat.Sum(s)) || !finite(size) {
		return math.Inf(1)
	}
	entries := s.RawSymmetric().Data
	for k, entry := range entries {
		if entries[k] = 0; math.Abs(entry) > tiny*size {
			entries[k] = entry / size
		}
	}
	var e mat.EigenSym
	if !e.Factorize(s, false) {
		return math.Inf(1)
	}
	return size * slices.Max(e.Values(nil))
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

func absolute(m *mat.Dense) *mat.Dense {
	var result mat.Dense
	result.Apply(func(_, _ int, entry float64) float64 { return math.Abs(entry) }, m)
	return &result
}

func columnNorm(m *mat.Dense, k int) float64 { return mat.Norm(m.ColView(k), 2) }

// grown is ∫₀ᵗ e^(rate·s) ds.
func grown(rate, t float64) float64 { return math.Expm1(rate*t) / rate }
