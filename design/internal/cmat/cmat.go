// Package cmat has small complex matrices whose entries are discs, so that one calculation bounds a frequency
// response over a whole arc: midpoint-radius arithmetic (Rump, "Fast and parallel interval arithmetic", BIT 39, 1999).
// Rounding errors are not tracked. A matrix without radii is an ordinary one, and costs no more.
package cmat

import "math"

// Matrix holds every matrix whose entries are within Rad of Mid. Both are by rows, and a nil Rad means zeros.
type Matrix struct {
	Rows, Cols int
	Mid        []complex128
	Rad        []float64
}

// At returns the centre of an entry.
func (m Matrix) At(i, j int) complex128 { return m.Mid[i*m.Cols+j] }

// Radius returns the radius of an entry.
func (m Matrix) Radius(i, j int) float64 {
	if m.Rad == nil {
		return 0
	}
	return m.Rad[i*m.Cols+j]
}

// Bound returns the largest magnitude of an entry.
func (m Matrix) Bound(i, j int) float64 { return Abs(m.At(i, j)) + m.Radius(i, j) }

// Abs is cmplx.Abs without the care for overflow, which is most of its cost.
func Abs(z complex128) float64 { return math.Sqrt(Square(z)) }

// Square returns |z|².
func Square(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

// Arena hands out memory that Reset takes back all at once. The zero value is ready.
type Arena struct {
	mid     []complex128
	rad     []float64
	usedMid int
	usedRad int
}

// Reset invalidates all that the arena has handed out.
func (a *Arena) Reset() { a.usedMid, a.usedRad = 0, 0 }

func take[T any](pool *[]T, used *int, n int) []T {
	if *used+n > len(*pool) {
		*pool, *used = make([]T, 2*(len(*pool)+n)), 0
	}
	s := (*pool)[*used : *used+n : *used+n]
	*used += n
	clear(s)
	return s
}

// Floats returns n zeros.
func (a *Arena) Floats(n int) []float64 { return take(&a.rad, &a.usedRad, n) }

// New returns a matrix of zeros, with room for radii if wide is set.
func (a *Arena) New(rows, cols int, wide bool) Matrix {
	m := Matrix{Rows: rows, Cols: cols, Mid: take(&a.mid, &a.usedMid, rows*cols)}
	if wide {
		m.Rad = a.Floats(rows * cols)
	}
	return m
}

// Real copies a real matrix that is given by rows.
func (a *Arena) Real(rows [][]float64) Matrix {
	m := a.New(len(rows), len(rows[0]), false)
	for i, row := range rows {
		for j, x := range row {
			m.Mid[i*m.Cols+j] = complex(x, 0)
		}
	}
	return m
}

// Slice copies rows × cols entries from (top, left) on.
func (a *Arena) Slice(m Matrix, top, left, rows, cols int) Matrix {
	part := a.New(rows, cols, m.Rad != nil)
	for i := range rows {
		copy(part.Mid[i*cols:(i+1)*cols], m.Mid[(top+i)*m.Cols+left:])
		if m.Rad != nil {
			copy(part.Rad[i*cols:(i+1)*cols], m.Rad[(top+i)*m.Cols+left:])
		}
	}
	return part
}

// Add adds factor·part to m from (top, left) on. If either has radii, m must.
func (m Matrix) Add(top, left int, factor Disc, part Matrix) {
	for i := range part.Rows {
		for j := range part.Cols {
			at, entry := (top+i)*m.Cols+left+j, part.At(i, j)
			m.Mid[at] += factor.Mid * entry
			if m.Rad != nil {
				m.Rad[at] += (Abs(factor.Mid)+factor.Rad)*part.Radius(i, j) + factor.Rad*Abs(entry)
			}
		}
	}
}

// AddIdentity adds 1 to n entries along the diagonal from (top, left).
func (m Matrix) AddIdentity(top, left, n int) {
	for k := range n {
		m.Mid[(top+k)*m.Cols+left+k]++
	}
}

// Disc is a matrix of one entry.
type Disc struct {
	Mid complex128
	Rad float64
}

// The factors that add and subtract.
var (
	Plus  = Disc{Mid: 1}
	Minus = Disc{Mid: -1}
)

// Mul returns x·y.
func (a *Arena) Mul(x, y Matrix) Matrix {
	product := a.New(x.Rows, y.Cols, x.Rad != nil || y.Rad != nil)
	for i := range x.Rows {
		out := product.Mid[i*y.Cols : (i+1)*y.Cols]
		for k, factor := range x.Mid[i*x.Cols : (i+1)*x.Cols] {
			for j, entry := range y.Mid[k*y.Cols : (k+1)*y.Cols] {
				out[j] += factor * entry
			}
		}
	}
	if product.Rad == nil {
		return product
	}
	if y.Rad != nil {
		addProduct(product.Rad, a.bounds(x), y.Rad, x.Cols)
	}
	if x.Rad != nil {
		addProduct(product.Rad, x.Rad, a.magnitudes(y), x.Cols)
	}
	return product
}

// Adjoint returns the conjugate transpose of a matrix without radii.
func (a *Arena) Adjoint(m Matrix) Matrix {
	adjoint := a.New(m.Cols, m.Rows, false)
	for i := range m.Rows {
		for j := range m.Cols {
			adjoint.Mid[j*m.Rows+i] = complex(real(m.At(i, j)), -imag(m.At(i, j)))
		}
	}
	return adjoint
}

func (a *Arena) magnitudes(m Matrix) []float64 {
	sizes := a.Floats(len(m.Mid))
	for k, entry := range m.Mid {
		sizes[k] = Abs(entry)
	}
	return sizes
}

func (a *Arena) bounds(m Matrix) []float64 {
	sizes := a.magnitudes(m)
	for k, radius := range m.Rad {
		sizes[k] += radius
	}
	return sizes
}

// addProduct adds x·y to sum. All are real and by rows, and x has inner columns.
func addProduct(sum, x, y []float64, inner int) {
	if inner == 0 {
		return
	}
	cols := len(y) / inner
	for at, factor := range x {
		out := sum[at/inner*cols:][:cols]
		for j, entry := range y[at%inner*cols:][:cols] {
			out[j] += factor * entry
		}
	}
}

// Transpose returns the transpose.
func (a *Arena) Transpose(m Matrix) Matrix {
	transpose := a.New(m.Cols, m.Rows, m.Rad != nil)
	for i := range m.Rows {
		for j := range m.Cols {
			if transpose.Mid[j*m.Rows+i] = m.At(i, j); m.Rad != nil {
				transpose.Rad[j*m.Rows+i] = m.Radius(i, j)
			}
		}
	}
	return transpose
}
