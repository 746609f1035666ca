package sdp

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// scaling equilibrates a program: Ãᵢ = variableᵢ·D·Aᵢ·D, C̃ = constant·D·C·D and b̃ᵢ = objective·variableᵢ·bᵢ.
// The search direction does not depend on it, but the starting point and the tolerances do. Every factor
// is a power of two, so the scaled program is exactly equivalent.
type scaling struct {
	rows      [][]float64 // the diagonal of D, per block
	variable  []float64
	constant  float64
	objective float64
}

// Merged returns the block's entries in the lower triangle, in order, without repeats or zeros.
func (b Block) Merged() []Entry {
	entries := slices.Clone(b.Entries)
	for i, e := range entries {
		entries[i].Row, entries[i].Col = max(e.Row, e.Col), min(e.Row, e.Col)
	}
	order := func(a, b Entry) int { return cmp.Or(a.Variable-b.Variable, a.Row-b.Row, a.Col-b.Col) }
	slices.SortFunc(entries, order)
	merged := entries[:0]
	for _, e := range entries {
		if last := len(merged) - 1; last >= 0 && order(merged[last], e) == 0 {
			merged[last].Value += e.Value
		} else {
			merged = append(merged, e)
		}
	}
	return slices.DeleteFunc(merged, func(e Entry) bool { return e.Value == 0 })
}

// equilibrate returns a copy of p in which every row and every matrix has a largest entry near 1.
func equilibrate(p *Problem) (*Problem, scaling) {
	scaled := &Problem{Objective: slices.Clone(p.Objective)}
	s := scaling{objective: 1}
	for _, b := range p.Blocks {
		scaled.Blocks = append(scaled.Blocks, Block{b.Order, b.Merged()})
		s.rows = append(s.rows, slices.Repeat([]float64{1}, b.Order))
	}
	matrices := slices.Repeat([]float64{1}, 1+len(p.Objective)) // C first
	const rounds = 8
	for range rounds {
		for k, b := range scaled.Blocks {
			balanceRows(b, s.rows[k])
		}
		balanceMatrices(scaled.Blocks, matrices)
	}
	s.constant, s.variable = matrices[0], matrices[1:]
	floats.Mul(scaled.Objective, s.variable)
	s.objective = inversePower(floats.Norm(scaled.Objective, math.Inf(1)), 1)
	floats.Scale(s.objective, scaled.Objective)
	return scaled, s
}

func balanceRows(b Block, total []float64) {
	factors := make([]float64, b.Order)
	for _, e := range b.Entries {
		factors[e.Row] = max(factors[e.Row], math.Abs(e.Value))
		factors[e.Col] = max(factors[e.Col], math.Abs(e.Value))
	}
	for i, largest := range factors {
		factors[i] = inversePower(largest, 2)
	}
	for i, e := range b.Entries {
		b.Entries[i].Value *= factors[e.Row] * factors[e.Col]
	}
	floats.Mul(total, factors)
}

func balanceMatrices(blocks []Block, total []float64) {
	factors := make([]float64, len(total))
	for _, b := range blocks {
		for _, e := range b.Entries {
			factors[e.Variable+1] = max(factors[e.Variable+1], math.Abs(e.Value))
		}
	}
	for i, largest := range factors {
		factors[i] = inversePower(largest, 1)
	}
	for _, b := range blocks {
		for i, e := range b.Entries {
			b.Entries[i].Value *= factors[e.Variable+1]
		}
	}
	floats.Mul(total, factors)
}

// inversePower returns a power of two near size^(−1/root), and 1 when size is zero.
func inversePower(size float64, root int) float64 {
	if size == 0 {
		return 1
	}
	_, exponent := math.Frexp(size)
	return math.Ldexp(1, min(-(exponent-1)/root, 500))
}

// restore turns a result of the scaled program into one of the original.
func (s scaling) restore(r *Result) {
	floats.Mul(r.Y, s.variable)
	floats.Scale(1/s.constant, r.Y)
	for k, d := range s.rows {
		for i := range d {
			row := r.X[k][i*len(d):][:len(d)]
			floats.Mul(row, d)
			floats.Scale(d[i]/s.objective, row)
		}
	}
	r.Objective /= s.constant * s.objective
	r.Bound /= s.constant * s.objective
}
