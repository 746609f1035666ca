package interval

import "math"

// rising encloses an increasing function that returns zero only where it is exactly zero.
func rising(f func(float64) float64, a Interval) Interval {
	return Interval{near(f(a.Lo)).Lo, near(f(a.Hi)).Hi}
}

// Sqrt returns the square root of the part of a that is not negative.
func (a Interval) Sqrt() Interval {
	if a.Hi < 0 {
		return Whole()
	}
	return Interval{pointRoot(max(a.Lo, 0)).Lo, pointRoot(a.Hi).Hi}
}

func pointRoot(x float64) Interval {
	root := math.Sqrt(x)
	if x == 0 || x > tiny && math.FMA(root, root, -x) == 0 {
		return Point(root)
	}
	return Interval{down(root), up(root)}
}

// Exp returns eᵃ.
func (a Interval) Exp() Interval {
	const safe = 700 // beyond ±safe, math.Exp may overflow early or lose precision
	result := rising(math.Exp, Interval{min(a.Lo, safe), max(a.Hi, -safe)})
	if a.Lo < -safe {
		result.Lo = 0
	}
	if a.Lo >= 0 {
		result.Lo = max(result.Lo, 1)
	}
	if a.Hi <= 0 {
		result.Hi = min(result.Hi, 1)
	}
	return result
}

// Log returns the natural logarithm of the positive part of a.
func (a Interval) Log() Interval {
	if a.Hi < 0 {
		return Whole()
	}
	return rising(logarithm, Interval{max(a.Lo, 0), a.Hi})
}

// logarithm scales subnormal numbers up first: not every platform's math.Log handles them.
func logarithm(x float64) float64 {
	if x < tiny {
		return math.Log(x*0x1p100) - 100*math.Ln2
	}
	return math.Log(x)
}

// Pow returns aᵇ for the part of a that is not negative. PowInt covers negative bases.
func (a Interval) Pow(b Interval) Interval { return b.Mul(a.Log()).Exp() }

// Tanh returns the hyperbolic tangent of a.
func (a Interval) Tanh() Interval { return rising(math.Tanh, a).Intersect(Interval{-1, 1}) }

// Atan returns the arctangent of a.
func (a Interval) Atan() Interval { return rising(math.Atan, a) }

// Sin returns the sine of a.
func (a Interval) Sin() Interval { return a.wave(math.Sin, 0.25) }

// Cos returns the cosine of a.
func (a Interval) Cos() Interval { return a.wave(math.Cos, 0) }

// Tan returns the tangent of a, which is the whole line when a may hold a pole.
func (a Interval) Tan() Interval {
	if a.Cos().Contains(0) {
		return Whole()
	}
	lo, hi := Point(a.Lo), Point(a.Hi)
	return Interval{lo.Sin().Div(lo.Cos()).Lo, hi.Sin().Div(hi.Cos()).Hi}
}

// wave encloses a sinusoid whose crest comes at the given fraction of a turn.
func (a Interval) wave(f func(float64) float64, crest float64) Interval {
	unit := Interval{-1, 1}
	if !a.Finite() {
		return unit
	}
	reduction := a.Mag() * 0x1p-80 // the error of reducing the argument by multiples of π/4
	result := near(f(a.Lo)).Hull(near(f(a.Hi))).Add(Interval{-reduction, reduction})
	turns := a.Div(Interval{down(2 * math.Pi), up(2 * math.Pi)})
	if turns.Sub(Point(crest)).holdsInteger() {
		result.Hi = 1
	}
	if turns.Sub(Point(crest + 0.5)).holdsInteger() {
		result.Lo = -1
	}
	return result.Intersect(unit)
}

func (a Interval) holdsInteger() bool { return math.Ceil(a.Lo) <= a.Hi }
