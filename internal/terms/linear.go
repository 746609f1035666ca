package terms

import (
	"fmt"
	"strings"
)

// Split writes t as Σ coefficients[i]·l[i] + constant, or says which part of t the library lacks.
// Variables are matched by name, so t and the library may come from different scopes.
func (l Library) Split(t *Term) (coefficients []float64, constant float64, err error) {
	var span basis
	for i, term := range l {
		span.extend(span.reduce(term, len(l)), i)
	}
	reduced := span.reduce(t, len(l))
	if part, ok := reduced.pivot(); ok {
		return nil, 0, fmt.Errorf("%s is not a sum of the terms with fixed coefficients: it needs %s; add that to the library",
			quote(t.String()), quote(part))
	}
	return reduced.weights, reduced.rest[""].coefficient, nil
}

// Redundant finds the first term that is a constant plus multiples of the terms before it, which no
// data could tell apart from them. It returns that term's index and an error, or -1 and nil.
func (l Library) Redundant() (int, error) {
	var span basis
	for i, term := range l {
		reduced := span.reduce(term, len(l))
		if span.extend(reduced, i) {
			continue
		}
		var others []string
		for j, weight := range reduced.weights {
			if weight != 0 {
				others = append(others, quote(l[j].String()))
			}
		}
		if others == nil {
			return i, fmt.Errorf("%s is a constant, and a constant is always fitted; remove it", quote(term.String()))
		}
		return i, fmt.Errorf("%s adds nothing to %s; remove it", quote(term.String()), strings.Join(others, " and "))
	}
	return -1, nil
}

// reduction says that a term equals rest + Σ weights[i]·library[i].
type reduction struct {
	rest    polynomial
	weights []float64
}

// pivot picks a monomial of the rest, other than the constant.
func (r reduction) pivot() (string, bool) {
	for _, key := range r.rest.keys() {
		if key != "" {
			return key, true
		}
	}
	return "", false
}

// basis is a library in echelon form: each row's rest + Σ weights[i]·library[i] is zero.
type basis []reduction

// reduce removes from a term all that the basis can express, by Gaussian elimination.
func (b basis) reduce(t *Term, size int) reduction {
	r := reduction{t.root.expand(t.names), make([]float64, size)}
	for _, row := range b {
		key, _ := row.pivot()
		share := r.rest[key].coefficient / row.rest[key].coefficient
		if share == 0 {
			continue
		}
		r.rest.plus(-share, row.rest)
		for i, weight := range row.weights {
			r.weights[i] -= share * weight
		}
	}
	return r
}

// extend adds the reduction of library term i, and reports whether it holds anything new.
func (b *basis) extend(r reduction, i int) bool {
	if _, ok := r.pivot(); !ok {
		return false
	}
	r.weights[i] = -1
	*b = append(*b, r)
	return true
}
