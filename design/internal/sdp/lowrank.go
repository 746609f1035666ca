package sdp

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// rankOne is the matrix v·vᵀ/pivot.
type rankOne struct {
	v     sparseVector
	pivot float64
}

// splitByRank writes a matrix as at most the given number of parts of rank one, by symmetric elimination, or
// returns nil. The multiplier of a bound |Cz|² has the matrix CᵀC, which is dense but of low rank.
func splitByRank(order int, entries []Entry, most int) []rankOne {
	// A pivot must be large in its column, so that the parts do not dwarf their sum.
	const leastPivot, cancelled = 0.01, 1e-13
	left, removed := newSquare(order), newSquare(order) // removed sums the sizes of what was subtracted
	for _, e := range entries {
		left.row(e.Row)[e.Col], left.row(e.Col)[e.Row] = e.Value, e.Value
	}
	var parts []rankOne
	for p := left.largestDiagonal(); left.row(p)[p] != 0 && len(parts) < most; p = left.largestDiagonal() {
		part := rankOne{nonzeros(left.row(p)), left.row(p)[p]}
		if math.Abs(part.pivot) < leastPivot*floats.Norm(part.v.values, math.Inf(1)) {
			return nil
		}
		for a, i := range part.v.rows {
			row, sizes := left.row(i), removed.row(i)
			for b, j := range part.v.rows {
				change := part.v.values[a] * part.v.values[b] / part.pivot
				row[j] -= change
				if sizes[j] += math.Abs(change); math.Abs(row[j]) <= cancelled*sizes[j] {
					row[j] = 0
				}
			}
		}
		parts = append(parts, part)
	}
	if floats.Norm(left.data, 1) != 0 {
		return nil
	}
	return parts
}

func (a square) largestDiagonal() int {
	largest := 0
	for i := range a.n {
		if math.Abs(a.row(i)[i]) > math.Abs(a.row(largest)[largest]) {
			largest = i
		}
	}
	return largest
}

func nonzeros(dense []float64) sparseVector {
	var v sparseVector
	for i, value := range dense {
		if value != 0 {
			v.rows, v.values = append(v.rows, i), append(v.values, value)
		}
	}
	return v
}
