package interval

import "math"

// Go cannot set the rounding mode. Each operation here finds the sign of its own rounding error and
// steps outwards only when it must, so that exact results stay exact: 1 − x² on [−1, 1] ends at 0.

// tiny is the size below which a rounding error may itself underflow, and so cannot be trusted.
const tiny = 0x1p-960

func up(x float64) float64   { return math.Nextafter(x, math.Inf(1)) }
func down(x float64) float64 { return math.Nextafter(x, math.Inf(-1)) }

func addDown(a, b float64) float64 { return -addUp(-a, -b) }
func mulDown(a, b float64) float64 { return -mulUp(-a, b) }

func addUp(a, b float64) float64 {
	if math.Abs(a) < math.Abs(b) {
		a, b = b, a
	}
	sum := a + b
	if math.IsInf(sum, 0) || b > sum-a { // sum − a is exact (Dekker)
		return up(sum)
	}
	return sum
}

func mulUp(a, b float64) float64 {
	if a == 0 || b == 0 {
		return 0
	}
	product := float64(a * b) // the conversion forbids fusing
	switch {
	case product == 0 && math.Signbit(product):
		return 0
	case math.IsInf(product, 0) || math.Abs(product) < tiny || math.FMA(a, b, -product) > 0:
		return up(product)
	}
	return product
}

// divUp needs b ≥ 0.
func divUp(a, b float64) float64 {
	if a == 0 {
		return 0
	}
	quotient := a / b
	switch {
	case quotient == 0 && a < 0:
		return 0
	case math.IsInf(quotient, 0) || min(math.Abs(quotient), math.Abs(a)) < tiny || math.FMA(quotient, b, -a) < 0:
		return up(quotient)
	}
	return quotient
}

// libraryError bounds the relative error of package math's functions. They are good to one or two
// units in the last place; this allows sixteen.
const libraryError = 0x1p-48

// near encloses the true value of a function for which package math returned y.
func near(y float64) Interval {
	if math.IsInf(y, 0) {
		return Interval{down(y), up(y)}
	}
	slack := math.Abs(y) * libraryError
	if y == 0 {
		return Point(0)
	}
	return Interval{down(y - slack), up(y + slack)}
}
