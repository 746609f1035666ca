package ode

import (
	"math"
	"testing"
)

func oscillator(dx, x []float64) { dx[0], dx[1] = x[1], -x[0] }

func TestErrorIsOfFourthOrder(t *testing.T) {
	miss := func(step float64) float64 {
		x := []float64{1, 0}
		New(2, oscillator).Advance(x, 2, step)
		return math.Hypot(x[0]-math.Cos(2), x[1]+math.Sin(2))
	}
	if ratio := miss(0.1) / miss(0.05); math.Abs(ratio-16) > 0.5 {
		t.Errorf("halving the step divides the error by %g, want 16", ratio)
	}
}

func TestAdvanceTakesTheFewestSteps(t *testing.T) {
	for _, c := range []struct {
		span, maxStep float64
		steps         int
	}{{0, 1, 0}, {-1, 1, 0}, {1e-12, 1, 1}, {0.1 + 0.2, 0.1, 3}, {0.31, 0.1, 4}, {1, math.Inf(1), 1}} {
		calls, x := 0, []float64{0}
		New(1, func(dx, _ []float64) { calls++; dx[0] = 1 }).Advance(x, c.span, c.maxStep)
		if calls != 4*c.steps || math.Abs(x[0]-max(c.span, 0)) > 1e-15 {
			t.Errorf("%+v: %d calls, reached %g", c, calls, x[0])
		}
	}
}

func TestAdvanceDoesNotAllocate(t *testing.T) {
	s, x := New(2, oscillator), []float64{1, 0}
	if n := testing.AllocsPerRun(10, func() { s.Advance(x, 1, 0.1) }); n != 0 {
		t.Errorf("%g allocations", n)
	}
}

func TestEscapeIsNotFinite(t *testing.T) {
	s, x := New(1, func(dx, x []float64) { dx[0] = x[0] * x[0] }), []float64{1}
	if s.Advance(x, 0.5, 0.01); !Finite(x) {
		t.Fatal("1/(1−t) is finite at 0.5")
	}
	if s.Advance(x, 1.5, 0.01); Finite(x) {
		t.Errorf("1/(1−t) escapes at 1, but x = %g", x[0])
	}
}
