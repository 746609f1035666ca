package proof

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// rounding is the relative room left for floating-point error in a scalar claim.
const rounding = 1e-9

func reciprocals(v []float64) []float64 {
	result := make([]float64, len(v))
	for k, x := range v {
		result[k] = 1 / x
	}
	return result
}

func axis(n, i int) []float64 {
	v := make([]float64, n)
	v[i] = 1
	return v
}

func columnNorm(m *mat.Dense, k int) float64 { return mat.Norm(m.ColView(k), 2) }

// grown is ∫₀ᵗ e^(rate·s) ds.
func grown(rate, t float64) float64 { return math.Expm1(rate*t) / rate }
