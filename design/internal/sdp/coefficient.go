package sdp

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// coefficient is one variable's matrix in one block, held twice: as values on the block's pattern, and
// as a sum of spokes or of parts of rank one, whichever are fewer.
type coefficient struct {
	variable int
	places   []int // in the pattern
	values   []float64
	spokes   []spoke
	parts    []rankOne
}

func (c *coefficient) decompose(order int, entries []Entry) {
	const fewSpokes = 4
	if c.spokes = coverWithSpokes(order, entries); len(c.spokes) > fewSpokes {
		if c.parts = splitByRank(order, entries, len(c.spokes)); c.parts != nil {
			c.spokes = nil
		}
	}
}

type sparseVector struct {
	rows   []int
	values []float64
}

// spoke is the matrix e·aᵀ + a·eᵀ, with e the unit vector of the hub and a sparse. An entry of a matrix
// variable touches one or two rows of an inequality and their mirror images, so it needs one or two spokes
// however many entries it makes.
type spoke struct {
	hub int
	sparseVector
}

// coverWithSpokes splits a matrix into few spokes, taking the fullest row first.
func coverWithSpokes(order int, entries []Entry) []spoke {
	count := make([]float64, order)
	for _, e := range entries {
		count[e.Row]++
		count[e.Col]++
	}
	var spokes []spoke
	for left := slices.Clone(entries); len(left) > 0; {
		s := spoke{hub: floats.MaxIdx(count)}
		left = slices.DeleteFunc(left, func(e Entry) bool {
			if e.Row != s.hub && e.Col != s.hub {
				return false
			}
			if e.Row == e.Col {
				e.Value /= 2
			}
			s.rows, s.values = append(s.rows, e.Row+e.Col-s.hub), append(s.values, e.Value)
			count[e.Row]--
			count[e.Col]--
			return true
		})
		spokes = append(spokes, s)
	}
	return spokes
}

// times sets dst to m·s, for a symmetric m.
func (s sparseVector) times(dst []float64, m square) {
	floats.ScaleTo(dst, s.values[0], m.row(s.rows[0]))
	for k := 1; k < len(s.rows); k++ {
		floats.AddScaled(dst, s.values[k], m.row(s.rows[k]))
	}
}

// dot returns the sum of the coefficient's values times the weights at their places.
func (c *coefficient) dot(weights []float64) float64 {
	var sum float64
	for k, place := range c.places {
		sum += c.values[k] * weights[place]
	}
	return sum
}
