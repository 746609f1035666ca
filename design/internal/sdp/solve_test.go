package sdp_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"tacet/design/internal/sdp"
	"tacet/design/internal/sdp/sdptest"
)

var families = map[string]func(*rand.Rand) sdptest.Case{
	"regular":      sdptest.Regular,
	"degenerate":   sdptest.Degenerate,
	"badly scaled": sdptest.BadlyScaled,
	"infeasible":   sdptest.Infeasible,
	"unbounded":    sdptest.Unbounded,
}

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 1)) }

func solve(t *testing.T, p *sdp.Problem, options sdp.Options) *sdp.Result {
	t.Helper()
	r, err := sdp.Solve(t.Context(), p, options)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// leastEigenvalue is that of constant·C + Σ yᵢAᵢ over all blocks, each scaled to a unit diagonal.
func leastEigenvalue(p *sdp.Problem, constant float64, y []float64) float64 {
	least := math.Inf(1)
	weights := append([]float64{constant}, y...)
	for _, block := range p.Blocks {
		z := mat.NewSymDense(block.Order, nil)
		for _, e := range block.Entries {
			z.SetSym(e.Row, e.Col, z.At(e.Row, e.Col)+weights[e.Variable+1]*e.Value)
		}
		least = min(least, leastScaledEigenvalue(z))
	}
	return least
}

func leastScaledEigenvalue(m mat.Symmetric) float64 {
	n := m.SymmetricDim()
	scaled := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			scaled.SetSym(i, j, m.At(i, j)/math.Sqrt(math.Abs(m.At(i, i)*m.At(j, j))))
		}
	}
	var eigen mat.EigenSym
	eigen.Factorize(scaled, false)
	return eigen.Values(nil)[0]
}

// products returns ⟨C,X⟩ followed by 𝒜(X), after checking that X ⪰ 0.
func products(t *testing.T, p *sdp.Problem, x [][]float64) []float64 {
	t.Helper()
	sums := make([]float64, 1+len(p.Objective))
	for k, block := range p.Blocks {
		if least := leastScaledEigenvalue(mat.NewSymDense(block.Order, x[k])); least < -1e-12 {
			t.Errorf("X has the eigenvalue %g", least)
		}
		for _, e := range block.Entries {
			if e.Row != e.Col {
				e.Value *= 2
			}
			sums[e.Variable+1] += e.Value * x[k][e.Row*block.Order+e.Col]
		}
	}
	return sums
}

// checkEvidence checks a result against the program alone.
func checkEvidence(t *testing.T, c sdptest.Case, r *sdp.Result) {
	t.Helper()
	switch c.Status {
	case sdp.Infeasible:
		if sums := products(t, c.Problem, r.X); floats.Norm(sums[1:], 2) > -1e-6*sums[0] {
			t.Errorf("X does not prove infeasibility: %g", sums)
		}
	case sdp.Unbounded:
		if least := leastEigenvalue(c.Problem, 0, r.Y); least < -1e-6 || floats.Dot(c.Objective, r.Y) <= 0 {
			t.Errorf("y does not prove unboundedness: least eigenvalue %g", least)
		}
	default:
		if least := leastEigenvalue(c.Problem, 1, r.Y); !r.Interior || least < -1e-13 {
			t.Errorf("interior is %v, and the least eigenvalue %g", r.Interior, least)
		}
		for _, value := range []float64{r.Objective, r.Bound, floats.Dot(c.Objective, r.Y), products(t, c.Problem, r.X)[0]} {
			if math.Abs(value/c.Optimum-1) > 1e-6 {
				t.Errorf("objective %.10g, want %.10g", value, c.Optimum)
			}
		}
	}
}

func TestPlantedAnswers(t *testing.T) {
	for name, generate := range families {
		for seed := range 100 {
			t.Run(fmt.Sprint(name, "/", seed), func(t *testing.T) {
				c := generate(seeded(seed))
				r := solve(t, c.Problem, sdp.Options{})
				if r.Status != c.Status {
					t.Fatalf("%v with residuals %.1e, want %v", r.Status, r.Residuals, c.Status)
				}
				checkEvidence(t, c, r)
			})
		}
	}
}

func TestLooseToleranceStaysInteriorAndSavesIterations(t *testing.T) {
	for seed := range 20 {
		c := sdptest.Regular(seeded(seed))
		loose, tight := solve(t, c.Problem, sdp.Options{Tolerance: 1e-3}), solve(t, c.Problem, sdp.Options{})
		if loose.Status != sdp.Solved || !loose.Interior || loose.Iterations >= tight.Iterations ||
			math.Abs(loose.Objective/c.Optimum-1) > 2e-3 {
			t.Errorf("seed %d: %v at %g after %d iterations; want %g in fewer than %d",
				seed, loose.Status, loose.Objective, loose.Iterations, c.Optimum, tight.Iterations)
		}
	}
}

func TestEarlyEndsAreNotCalledSolved(t *testing.T) {
	p := sdptest.Regular(seeded(1)).Problem
	needed := solve(t, p, sdp.Options{}).Iterations
	for limit, want := range map[int]sdp.Status{2: sdp.Stalled, needed - 1: sdp.NearlySolved} {
		if r := solve(t, p, sdp.Options{MaxIterations: limit}); r.Status != want || r.Iterations != limit {
			t.Errorf("%v after %d iterations, want %v after %d", r.Status, r.Iterations, want, limit)
		}
	}
}

func program(objective []float64, order int, entries ...[4]float64) *sdp.Problem {
	block := sdp.Block{Order: order}
	for _, e := range entries {
		block.Entries = append(block.Entries, sdp.Entry{Variable: int(e[0]), Row: int(e[1]), Col: int(e[2]), Value: e[3]})
	}
	return &sdp.Problem{Objective: objective, Blocks: []sdp.Block{block}}
}

func TestAwkwardPrograms(t *testing.T) {
	type e = [4]float64 // variable, row, column, value
	const c = sdp.Constant
	for name, test := range map[string]sdptest.Case{
		"an unused variable":               {Problem: program([]float64{1, 0}, 1, e{c, 0, 0, 2}, e{0, 0, 0, -1}), Status: sdp.Solved, Optimum: 2},
		"an unused variable that is worth": {Problem: program([]float64{1, 1}, 1, e{c, 0, 0, 2}, e{0, 0, 0, -1}), Status: sdp.Unbounded},
		"dependent variables": {
			Problem: program([]float64{1, 2}, 1, e{c, 0, 0, 3}, e{0, 0, 0, -1}, e{1, 0, 0, -2}), Status: sdp.Solved, Optimum: 3,
		},
		"an optimum of zero": {Problem: program([]float64{-1}, 1, e{0, 0, 0, 1}), Status: sdp.Solved},
		"no objective":       {Problem: program([]float64{0}, 2, e{c, 0, 1, 5}, e{0, 0, 0, 1}, e{0, 1, 1, 1}), Status: sdp.Solved},
		"no interior": {
			Problem: program([]float64{1}, 2, e{c, 0, 0, 1}, e{0, 0, 0, -1}, e{c, 1, 1, -1}, e{0, 1, 1, 1}), Status: sdp.Solved, Optimum: 1,
		},
		"an empty row":       {Problem: program([]float64{1}, 2, e{c, 0, 0, 2}, e{0, 0, 0, -1}), Status: sdp.Solved, Optimum: 2},
		"a false constant":   {Problem: program([]float64{1}, 2, e{c, 0, 0, -1}, e{0, 1, 1, -1}), Status: sdp.Infeasible},
		"a tiny optimum":     {Problem: program([]float64{1}, 1, e{c, 0, 0, 1e-12}, e{0, 0, 0, -1}), Status: sdp.Solved, Optimum: 1e-12},
		"a huge optimum":     {Problem: program([]float64{-1}, 1, e{c, 0, 0, -1e12}, e{0, 0, 0, 1}), Status: sdp.Solved, Optimum: -1e12},
		"entries that merge": {Problem: program([]float64{1}, 2, e{c, 0, 0, 1}, e{c, 1, 1, 4}, e{0, 0, 1, 1}, e{0, 1, 0, 1}), Status: sdp.Solved, Optimum: 1},
	} {
		r := solve(t, test.Problem, sdp.Options{})
		tolerance := 1e-7 * math.Abs(test.Optimum)
		if test.Optimum == 0 {
			tolerance = 1e-9
		}
		if r.Status != test.Status || (r.Status == sdp.Solved && math.Abs(r.Objective-test.Optimum) > tolerance) {
			t.Errorf("%s: %v at %g, want %v at %g", name, r.Status, r.Objective, test.Status, test.Optimum)
		}
	}
}

func TestMalformedPrograms(t *testing.T) {
	for want, p := range map[string]*sdp.Problem{
		"needs a variable":    {},
		"coefficient 0 is":    program([]float64{math.Inf(1)}, 1),
		"order 0":             program([]float64{1}, 0),
		"no variable 1":       program([]float64{1}, 1, [4]float64{1, 0, 0, 1}),
		"outside order 1":     program([]float64{1}, 1, [4]float64{0, 1, 0, 1}),
		"entry (0, 0) is NaN": program([]float64{1}, 1, [4]float64{0, 0, 0, math.NaN()}),
		"the limit is":        program(make([]float64, sdp.MaxVariables+1), 1),
	} {
		if _, err := sdp.Solve(t.Context(), p, sdp.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestCancellation(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := sdp.Solve(ctx, sdptest.Regular(seeded(1)).Problem, sdp.Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
