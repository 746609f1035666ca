package sdp

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"
)

// square is a dense matrix stored by rows. The solver works on whole rows, where gonum has assembly kernels.
type square struct {
	n    int
	data []float64
}

func newSquare(n int) square { return square{n, make([]float64, n*n)} }

func (a square) row(i int) []float64 { return a.data[i*a.n : (i+1)*a.n] }

func (a square) setIdentity(scale float64) {
	clear(a.data)
	for i := range a.n {
		a.data[i*a.n+i] = scale
	}
}

// addSymmetricPart adds scale·(b + bᵀ)/2.
func (a square) addSymmetricPart(scale float64, b square) {
	for i := range a.n {
		row := a.row(i)
		for j, v := range b.row(i)[:i+1] {
			row[j] += scale / 2 * (v + b.data[j*a.n+i])
			a.data[j*a.n+i] = row[j]
		}
	}
}

func (a square) mulVec(dst, v []float64) {
	for i := range dst {
		dst[i] = floats.Dot(a.row(i), v)
	}
}

// factor overwrites the lower triangle with its Cholesky factor L, and reports whether there is one.
func (a square) factor() bool {
	// The unblocked routine is the faster at these orders, and starts no goroutines.
	return gonum.Implementation{}.Dpotf2(blas.Lower, a.n, a.data, a.n)
}

// forward overwrites v with L⁻¹v.
func (a square) forward(v []float64) {
	for i := range v {
		row := a.row(i)
		v[i] = (v[i] - floats.Dot(row[:i], v[:i])) / row[i]
	}
}

// backward overwrites v with L⁻ᵀv.
func (a square) backward(v []float64) {
	for i := a.n - 1; i >= 0; i-- {
		row := a.row(i)
		v[i] /= row[i]
		floats.AddScaled(v[:i], -v[i], row[:i])
	}
}
