package sdp

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

type triangular interface {
	forward(v []float64)
	backward(v []float64)
}

type operator interface{ mulVec(dst, v []float64) }

// lanczos finds how far a matrix LLᵀ can move in a direction D and stay positive definite, from the least
// eigenvalue of L⁻¹DL⁻ᵀ. It is an estimate: the factorisation that follows each step has the last word.
type lanczos struct {
	basis         [][]float64
	work          []float64
	diagonal, off []float64
}

func newLanczos(n int) *lanczos {
	const mostSteps = 30
	l := &lanczos{work: make([]float64, n), basis: make([][]float64, min(n, mostSteps)+1)}
	for i := range l.basis {
		l.basis[i] = make([]float64, n)
	}
	random := rand.New(rand.NewPCG(1, 1)) //nolint:gosec // a fixed start in general position
	for i := range n {
		l.basis[0][i] = random.NormFloat64()
	}
	floats.Scale(1/floats.Norm(l.basis[0], 2), l.basis[0])
	return l
}

// longestStep returns the step to the boundary, or limit if that is nearer.
func (l *lanczos) longestStep(factor triangular, direction operator, limit float64) float64 {
	const fewestSteps, settled = 6, 2e-3
	l.diagonal, l.off = l.diagonal[:0], l.off[:0]
	step := limit
	for k := range len(l.basis) - 1 {
		norm := l.extend(k, factor, direction)
		exhausted := k == len(l.basis)-2 || norm < 1e-10
		if exhausted || (k+2 >= fewestSteps && k%2 == 1) || k+3 == fewestSteps {
			previous := step
			step = l.tridiagonalStep(step)
			if exhausted || (k+1 >= fewestSteps && previous-step <= settled*step) {
				break
			}
		}
		l.off = append(l.off, norm)
		floats.Scale(1/norm, l.basis[k+1])
	}
	return step
}

// extend computes basis vector k+1 and returns its norm.
func (l *lanczos) extend(k int, factor triangular, direction operator) float64 {
	next := l.basis[k+1]
	copy(l.work, l.basis[k])
	factor.backward(l.work)
	direction.mulVec(next, l.work)
	factor.forward(next)
	l.diagonal = append(l.diagonal, floats.Dot(next, l.basis[k]))
	for i := k; i >= 0; i-- {
		floats.AddScaled(next, -floats.Dot(next, l.basis[i]), l.basis[i])
	}
	return math.Sqrt(floats.Dot(next, next))
}

// tridiagonalStep returns the largest α ≤ limit for which I + αT is positive definite.
func (l *lanczos) tridiagonalStep(limit float64) float64 {
	if l.definite(limit) {
		return limit
	}
	low, high := 0.0, limit
	for i := 0; i < 60 && high-low > 5e-4*high; i++ {
		if middle := (low + high) / 2; l.definite(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

func (l *lanczos) definite(step float64) bool {
	pivot := 1 + step*l.diagonal[0]
	for i, off := range l.off {
		if pivot <= 0 {
			return false
		}
		pivot = 1 + step*l.diagonal[i+1] - step*step*off*off/pivot
	}
	return pivot > 0
}
