// Package algebra holds the few matrix operations that several parts of the design write as expressions.
package algebra

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Finite reports whether x is neither NaN nor infinite.
func Finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// Identity returns the identity of order n.
func Identity(n int) *mat.Dense {
	return mat.DenseCopyOf(mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)))
}

// CovarianceRoot returns R with R·Rᵀ the covariance, which may be singular. Negative eigenvalues count as positive.
// R holds a NaN when it cannot be found.
func CovarianceRoot(covariance [][]float64) *mat.Dense {
	n := len(covariance)
	root := mat.NewDense(n, n, nil)
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(n, slices.Concat(covariance...)), true) {
		root.Set(0, 0, math.NaN())
		return root
	}
	values := eigen.Values(nil)
	eigen.VectorsTo(root)
	root.Apply(func(_, k int, v float64) float64 { return v * math.Sqrt(math.Abs(values[k])) }, root)
	return root
}

// Product multiplies from left to right.
func Product(factors ...mat.Matrix) *mat.Dense {
	result := mat.DenseCopyOf(factors[0])
	for _, factor := range factors[1:] {
		var next mat.Dense
		next.Mul(result, factor)
		result = &next
	}
	return result
}

// Absolute returns the magnitude of each entry.
func Absolute(m mat.Matrix) *mat.Dense {
	var result mat.Dense
	result.Apply(func(_, _ int, entry float64) float64 { return math.Abs(entry) }, m)
	return &result
}

// Symmetric returns (m + mᵀ)/2, which is symmetric to the last bit.
func Symmetric(m mat.Matrix) *mat.SymDense {
	var half mat.Dense
	half.Add(m, m.T())
	half.Scale(0.5, &half)
	return mat.NewSymDense(half.RawMatrix().Rows, half.RawMatrix().Data)
}

// LargestEigenvalue is that of the symmetric part of m, or +Inf when it cannot be found.
func LargestEigenvalue(m mat.Matrix) float64 {
	s := Symmetric(m)
	raw := s.RawSymmetric()
	size := floats.Norm(raw.Data, math.Inf(1))
	if !Finite(mat.Sum(s)) {
		return math.Inf(1)
	}
	if size == 0 {
		return 0
	}
	// gonum 0.17 panics when it rescales a very small or very large block, so bring the diagonal near 1 first.
	const shift = 2
	for i := range raw.Data {
		raw.Data[i] /= size
	}
	for i := range raw.N {
		s.SetSym(i, i, s.At(i, i)+shift)
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(s, false) {
		return math.Inf(1)
	}
	return (slices.Max(eigen.Values(nil)) - shift) * size
}
