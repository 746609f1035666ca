package interval

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

var inf = math.Inf(1)

func TestExactResultsStayExact(t *testing.T) {
	unit := Interval{-1, 1}
	for name, c := range map[string][2]Interval{
		"1 − x²":         {Point(1).Sub(unit.PowInt(2)), {0, 1}},
		"odd power":      {Interval{-2, 3}.PowInt(3), {-8, 27}},
		"negative power": {Interval{-2, 1}.PowInt(-2), {0.25, inf}},
		"0·∞":            {Point(0).Mul(Whole()), {0, 0}},
		"half lines":     {Interval{0, inf}.Mul(Interval{-inf, -1}), {-inf, 0}},
		"∞/∞":            {Interval{1, inf}.Div(Interval{1, inf}), {0, inf}},
		"up to a pole":   {Point(1).Div(Interval{-2, 0}), {-inf, -0.5}},
		"over a pole":    {Point(1).Div(unit), Whole()},
		"root":           {Interval{-1, 4}.Sqrt(), {0, 2}},
		"sin":            {Whole().Sin(), unit},
		"cos":            {Interval{-0.1, 3.2}.Cos(), unit},
		"tan":            {Interval{1, 2}.Tan(), Whole()},
		"tanh":           {Whole().Tanh(), unit},
		"exp":            {Interval{-inf, 0}.Exp(), {0, 1}},
		"log":            {Interval{0, 1}.Log(), {-inf, 0}},
		"x^1.5":          {Interval{0, 1}.Pow(Point(1.5)), {0, 1}},
		"around":         {Around(3, inf), Whole()},
		"overflow":       {Point(1e300).Scale(1e300), {math.MaxFloat64, inf}},
	} {
		if c[0] != c[1] {
			t.Errorf("%s: got %v, want %v", name, c[0], c[1])
		}
	}
}

func randomNumber(random *rand.Rand) float64 {
	spread := []int{1, 4, 60, 1070}[random.IntN(4)]
	return math.Ldexp(random.NormFloat64(), min(random.IntN(2*spread)-spread, 1020))
}

func TestArithmeticHoldsTheExactResult(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	exact := func(x float64) *big.Float { return new(big.Float).SetPrec(4400).SetFloat64(x) }
	for range 5000 {
		x, y := randomNumber(random), randomNumber(random)
		a, b := Point(x), Point(y)
		for name, c := range map[string]struct {
			got  Interval
			want *big.Float
		}{
			"+":    {a.Add(b), exact(0).Add(exact(x), exact(y))},
			"·":    {a.Mul(b), exact(0).Mul(exact(x), exact(y))},
			"/":    {a.Div(b), exact(0).Quo(exact(x), exact(y))},
			"cube": {a.PowInt(3), exact(0).Mul(exact(x), exact(0).Mul(exact(x), exact(x)))},
			"root": {a.Abs().Sqrt(), exact(0).Sqrt(exact(math.Abs(x)))},
		} {
			if exact(c.got.Lo).Cmp(c.want) > 0 || exact(c.got.Hi).Cmp(c.want) < 0 {
				t.Fatalf("%s of %v and %v: %.17g is outside [%v, %v]", name, x, y, c.want, c.got.Lo, c.got.Hi)
			}
		}
	}
}

func TestFunctionsHoldTheirValues(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for name, c := range map[string]struct {
		bounds func(Interval) Interval
		value  func(float64) float64
	}{
		"sin": {Interval.Sin, math.Sin}, "cos": {Interval.Cos, math.Cos}, "tan": {Interval.Tan, math.Tan},
		"atan": {Interval.Atan, math.Atan}, "tanh": {Interval.Tanh, math.Tanh}, "exp": {Interval.Exp, math.Exp},
		"log": {Interval.Log, logarithm}, "abs": {Interval.Abs, math.Abs},
		"1/x": {Point(1).Div, func(x float64) float64 { return 1 / x }},
		"x⁴":  {func(a Interval) Interval { return a.PowInt(4) }, func(x float64) float64 { return (x * x) * (x * x) }},
	} {
		for range 5000 {
			x := randomNumber(random)
			a := Point(x).Hull(Point(x + randomNumber(random))).Hull(Point(x + random.NormFloat64()))
			for _, point := range []float64{a.Lo, x, a.Mid(), a.Hi} {
				if y := c.value(point); point != 0 && !math.IsNaN(y) && !c.bounds(a).Contains(y) {
					t.Fatalf("%s(%v) = %v is outside %v", name, point, y, c.bounds(a))
				}
			}
		}
	}
}
