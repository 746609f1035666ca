package cmat

import (
	"math"
	"math/cmplx"
)

// Arc is the points e^(iω) with ω within Half of Omega, in radians per step. A Half of zero is one frequency.
type Arc struct {
	Omega, Half float64
	Z           complex128 // e^(i·Omega)
}

// NewArc returns the arc from one frequency to another.
func NewArc(from, to float64) Arc {
	omega := (from + to) / 2
	return Arc{omega, (to - from) / 2, cmplx.Rect(1, omega)}
}

// Wide reports whether the arc is more than a point.
func (arc Arc) Wide() bool { return arc.Half > 0 }

// Delay encloses z^(−steps). Between whole steps it interpolates, as the mean over a step of a held input does.
func (arc Arc) Delay(steps float64) Disc {
	whole, part := math.Modf(steps)
	between := complex(1-part, 0) + complex(part, 0)*cmplx.Conj(arc.Z)
	return Disc{cmplx.Rect(1, -whole*arc.Omega) * between, steps * arc.Half}
}

// Difference bounds |1 − z⁻¹|.
func (arc Arc) Difference() float64 { return Abs(1-arc.Z) + arc.Half }

// Response encloses C·(zI − A)⁻¹·B over an arc. With R the resolvent at the arc's centre and r its half-width, the
// response moves by at most r·|C·R²·B| + r²·|C·R²|·(I − r·|R|)⁻¹·|R·B|. Where that series diverges, the radii are +Inf.
func (a *Arena) Response(A, B, C Matrix, arc Arc) Matrix {
	n := A.Rows
	shifted := a.New(n, n, false)
	for k, entry := range A.Mid {
		shifted.Mid[k] = -entry
	}
	for k := range n {
		shifted.Mid[k*n+k] += arc.Z
	}
	if !arc.Wide() {
		state := a.Slice(B, 0, 0, n, B.Cols)
		eliminate(shifted, state)
		return a.Mul(C, state)
	}
	resolvent := a.Invert(shifted).Matrix
	state, twice := a.Mul(resolvent, B), a.Mul(a.Mul(C, resolvent), resolvent)
	response := a.Mul(C, state)
	response.Rad = a.magnitudes(a.Mul(twice, B))
	spread, tail := a.magnitudes(resolvent), a.magnitudes(state)
	scale(spread, arc.Half)
	scale(tail, arc.Half)
	if !a.SumSeries(spread, n, tail) {
		for k := range response.Rad {
			response.Rad[k] = math.Inf(1)
		}
		return response
	}
	addProduct(response.Rad, a.magnitudes(twice), tail, n)
	scale(response.Rad, arc.Half)
	return response
}

// Taps encloses Σₖ taps[k]·z^(−1−k). All taps have one shape, and there is at least one.
func (a *Arena) Taps(taps []Matrix, arc Arc) Matrix {
	sum := a.New(taps[0].Rows, taps[0].Cols, arc.Wide())
	back := cmplx.Conj(arc.Z)
	for at := range sum.Mid {
		var value, slope complex128
		curve := 0.0
		for k := len(taps) - 1; k >= 0; k-- {
			tap := taps[k].Mid[at]
			if value = (value + tap) * back; sum.Rad != nil {
				lag := float64(k + 1)
				slope, curve = (slope+complex(lag, 0)*tap)*back, curve+lag*lag*Abs(tap)
			}
		}
		if sum.Mid[at] = value; sum.Rad != nil {
			sum.Rad[at] = arc.Half * (Abs(slope) + arc.Half*curve/2)
		}
	}
	return sum
}
