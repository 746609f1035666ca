package algebra

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// doublings covers 2⁴⁰ steps.
const doublings = 40

// Eigen returns the eigenvalues of m's symmetric part, the largest first, and their vectors as columns.
// The values are NaN when they cannot be found.
func Eigen(m mat.Matrix) (values []float64, vectors *mat.Dense) {
	n, _ := m.Dims()
	var eigen mat.EigenSym
	if !Finite(mat.Sum(m)) || !eigen.Factorize(Symmetric(m), true) {
		return slices.Repeat([]float64{math.NaN()}, n), Identity(n)
	}
	values, vectors = eigen.Values(nil), new(mat.Dense)
	eigen.VectorsTo(vectors)
	slices.Reverse(values)
	for i := range n {
		slices.Reverse(vectors.RawRowView(i))
	}
	return values, vectors
}

// PseudoInverse is Moore and Penrose's. It is all NaN when it cannot be found.
func PseudoInverse(m mat.Matrix) *mat.Dense {
	rows, cols := m.Dims()
	inverse := mat.NewDense(cols, rows, nil)
	var svd mat.SVD
	if !Finite(mat.Sum(m)) || !svd.Factorize(m, mat.SVDThin) {
		inverse.Scale(math.NaN(), inverse)
	} else if rank := svd.Rank(1e-13); rank > 0 {
		svd.SolveTo(inverse, Identity(rows), rank)
	}
	return inverse
}

// Gramian returns Σₖ (Aᵀ)ᵏ·Q·Aᵏ for a stable A, by Smith's doubling.
func Gramian(A, Q mat.Matrix) *mat.Dense {
	sum, power := mat.DenseCopyOf(Q), mat.DenseCopyOf(A)
	for k := 0; k < doublings && mat.Norm(power, 1) > 1e-9; k++ {
		sum.Add(sum, Product(power.T(), sum, power))
		power = Product(power, power)
	}
	return sum
}

// Contracts reports whether the powers of A tend to zero, which a power of norm below 1 proves.
func Contracts(A mat.Matrix) bool {
	power := mat.DenseCopyOf(A)
	for range doublings {
		if mat.Norm(power, 1) < 0.5 && Finite(mat.Sum(power)) {
			return true
		}
		power = Product(power, power)
	}
	return false
}

// Riccati solves X = Aᵀ·X·(I + G·X)⁻¹·A + Q, the discrete equation with G = B·R⁻¹·Bᵀ, by structure-preserving doubling
// (Chu, Fan, Lin and Wang, Int. J. Control 77, 2004), which a singular A does not trouble. It returns nil when the
// iteration breaks down.
func Riccati(A, G, Q mat.Matrix) *mat.Dense {
	a, g, x := mat.DenseCopyOf(A), mat.DenseCopyOf(G), mat.DenseCopyOf(Q)
	n, _ := a.Dims()
	var coupling, inverse, ahead, left, term mat.Dense
	for range doublings {
		coupling.Mul(g, x)
		for i := range n {
			coupling.Set(i, i, coupling.At(i, i)+1)
		}
		if !Finite(mat.Sum(&coupling)) {
			return nil
		}
		_ = inverse.Inverse(&coupling) // a poor condition is usual, and each solution is judged by the law that it gives
		ahead.Mul(a, &inverse)
		left.Mul(&ahead, g)
		term.Mul(&left, a.T())
		g.Add(g, &term)
		left.Mul(a.T(), x)
		term.Mul(&left, &inverse)
		left.Mul(&term, a)
		x.Add(x, &left)
		term.Mul(&ahead, a)
		if a.Copy(&term); mat.Norm(a, 1) < 1e-7 {
			break
		}
	}
	if !Finite(mat.Sum(x)) {
		return nil
	}
	return mat.DenseCopyOf(Symmetric(x))
}
