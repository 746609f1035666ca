package sdptest

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"tacet/design/internal/lmi"
	"tacet/design/internal/sdp"
)

func gaussian(random *rand.Rand, rows, cols int, scale float64) *mat.Dense {
	m := mat.NewDense(rows, cols, nil)
	m.Apply(func(int, int, float64) float64 { return scale * random.NormFloat64() }, m)
	return m
}

// Codesign returns a program with the shape of method robust's, for a random plant.
func Codesign(random *rand.Rand, states, inputs, terms int) *sdp.Problem {
	const decay, thinnest, radius = 0.3, 0.05, 30
	n, m, q := states, inputs, terms
	a1, a2, b := gaussian(random, n, n, 0.5), gaussian(random, n, q, 0.02), gaussian(random, n, m, 5)
	spread := gaussian(random, n+q+m, n+q+m, 0.1)

	program := lmi.New()
	p, y, l, y2 := program.Symmetric(n), program.Full(m, n), program.Diagonal(q), program.Full(m, q)
	t, s := program.Scalar(), program.Scalar()
	h := lmi.Mul(a1, p).Plus(lmi.Mul(b, y))
	core := lmi.Symmetric(
		lmi.Row{h.PlusTranspose().Plus(p.Scale(4*decay), t.Scale(1e-4).TimesIdentity(n)), lmi.Mul(a2, l).Plus(lmi.Mul(b, y2)), s.Times(b)},
		lmi.Row{l.Neg(), lmi.O},
		lmi.Row{s.Scale(-2 * decay).TimesIdentity(m)},
	)
	var out, weights []lmi.Expr
	for i := range q {
		for _, k := range random.Perm(n)[:1+random.IntN(n)] {
			out = append(out, lmi.Beside(p.Row(k).Scale(0.3), lmi.Zero(1, q+m)))
			weights = append(weights, l.At(i, i))
		}
	}
	out = append(out, lmi.Mul(spread, lmi.Blocks(
		lmi.Row{p, lmi.O, lmi.O}, lmi.Row{lmi.O, l, lmi.O}, lmi.Row{y, y2, s.TimesIdentity(m)})))
	weights = append(weights, t.TimesIdentity(n+q+m))
	program.Negative(lmi.Symmetric(lmi.Row{core, lmi.Stack(out...).T()}, lmi.Row{lmi.BlockDiag(weights...).Neg()}))
	for i := range n {
		program.AtMost(p.At(i, i), lmi.Number(1))
	}
	program.AtLeast(p, lmi.Identity(n).Scale(thinnest*thinnest))
	program.Positive(lmi.Symmetric(lmi.Row{lmi.Identity(m).Scale(0.5), y}, lmi.Row{p}))
	program.Positive(lmi.Symmetric(lmi.Row{p.Scale(radius), h}, lmi.Row{p.Scale(radius)}))
	program.Maximise(s)
	return program.Problem()
}
