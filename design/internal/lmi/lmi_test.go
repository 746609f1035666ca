package lmi_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"tacet/design/internal/lmi"
	"tacet/design/internal/sdp"
)

func solve(t *testing.T, p *lmi.Program) lmi.Solution {
	t.Helper()
	solution, err := p.Solve(t.Context(), sdp.Options{})
	if err != nil || solution.Status != sdp.Solved {
		t.Fatal(solution.Result, err)
	}
	return solution
}

func TestLyapunovEquation(t *testing.T) {
	program := lmi.New()
	p := program.Symmetric(2)
	a := mat.NewDense(2, 2, []float64{0, 1, -2, -3})
	program.AtMost(p.Mul(a).PlusTranspose(), lmi.Identity(2).Neg())
	program.Minimise(p.Trace())
	want := mat.NewDense(2, 2, []float64{1.25, 0.25, 0.25, 0.25})
	if got := solve(t, program).Matrix(p); !mat.EqualApprox(got, want, 1e-6) {
		t.Errorf("P = %v", mat.Formatted(got))
	}
}

func TestSpectralNorm(t *testing.T) {
	program := lmi.New()
	norm := program.Scalar()
	m := lmi.Const(mat.NewDense(2, 3, []float64{3, 2, 2, 2, 3, -2}))
	program.Positive(lmi.Symmetric(lmi.Row{norm.TimesIdentity(2), m}, lmi.Row{norm.TimesIdentity(3)}))
	program.Minimise(norm)
	if got := solve(t, program).Scalar(norm); math.Abs(got-5) > 1e-6 {
		t.Errorf("norm %g, want 5", got)
	}
}

func TestExpressions(t *testing.T) {
	program := lmi.New()
	full, diagonal, scalar := program.Full(2, 2), program.Diagonal(2), program.Scalar()
	at := lmi.Solution{Result: &sdp.Result{Y: []float64{1, 2, 3, 4, 5, 6, 7}}}
	row := mat.NewDense(1, 2, []float64{1, -1})
	for want, e := range map[string]lmi.Expr{
		"[-2 -2]":                  lmi.Mul(row, full),
		"[-1; -1]":                 full.Mul(row.T()),
		"[-4 3; 2 -2]":             full.T().Minus(diagonal),
		"[7 -7]":                   scalar.Times(row),
		"[3 4 2]":                  lmi.Beside(full.Row(1), lmi.Zero(1, 0), full.At(0, 1)),
		"[7; 0; 5]":                lmi.Stack(scalar, lmi.Zero(1, 1), full.Trace()),
		"[7 0; 0 8]":               lmi.BlockDiag(scalar, lmi.Identity(0), lmi.Number(8)),
		"[7 0 0; 0 1 2; 0 3 4]":    lmi.Blocks(lmi.Row{scalar, lmi.O}, lmi.Row{lmi.O, full}),
		"[7 1 2; 1 5 0; 2 0 6]":    lmi.Symmetric(lmi.Row{scalar, full.Row(0)}, lmi.Row{lmi.O, diagonal}),
		"[-7 0 0; 0 1 0; 0 0 0.5]": lmi.Symmetric(lmi.Row{scalar.Neg(), lmi.O}, lmi.Row{lmi.Diag(1, 0.5)}),
	} {
		if got := fmt.Sprint(mat.Formatted(at.Matrix(e), mat.FormatMATLAB())); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestMistakesPanic(t *testing.T) {
	program := lmi.New()
	full := program.Full(2, 2)
	for want, mistake := range map[string]func(){
		"not symmetric":      func() { program.Positive(full) },
		"a sum":              func() { full.Plus(lmi.Identity(3)) },
		"a product":          func() { lmi.Mul(mat.NewDense(1, 3, nil), full) },
		"a block":            func() { lmi.Beside(full, full.Row(0)) },
		"an objective":       func() { program.Maximise(full) },
		"below the diagonal": func() { lmi.Symmetric(lmi.Row{full, full}, lmi.Row{full, full}) },
		"outside":            func() { full.At(2, 0) },
	} {
		t.Run(want, func(t *testing.T) {
			defer func() {
				if got := fmt.Sprint(recover()); !strings.Contains(got, want) {
					t.Errorf("got %q", got)
				}
			}()
			mistake()
		})
	}
}
