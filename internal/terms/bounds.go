package terms

import (
	"math"

	"tacet/internal/interval"
)

var unaryBounds = [...]func(interval.Interval) interval.Interval{
	opNeg: interval.Interval.Neg, opSin: interval.Interval.Sin, opCos: interval.Interval.Cos,
	opTan: interval.Interval.Tan, opAtan: interval.Interval.Atan, opTanh: interval.Interval.Tanh,
	opExp: interval.Interval.Exp, opLog: interval.Interval.Log, opSqrt: interval.Interval.Sqrt,
	opAbs: interval.Interval.Abs, opSign: interval.Interval.Sign, opImpulse: impulseBounds,
}

var binaryBounds = [...]func(a, b interval.Interval) interval.Interval{
	opAdd: interval.Interval.Add, opSub: interval.Interval.Sub, opMul: interval.Interval.Mul,
	opDiv: interval.Interval.Div, opPow: powerBounds, opMin: interval.Interval.Min, opMax: interval.Interval.Max,
}

func impulseBounds(a interval.Interval) interval.Interval {
	if a.Contains(0) {
		return interval.Whole()
	}
	return interval.Point(0)
}

func powerBounds(base, exponent interval.Interval) interval.Interval {
	if whole, ok := wholeExponent(exponent); ok {
		return base.PowInt(whole)
	}
	if base.Lo < 0 && math.Ceil(exponent.Lo) <= exponent.Hi {
		size := base.Abs().Pow(exponent) // a negative base has a power, of either sign, at whole exponents
		return size.Hull(size.Neg())
	}
	return base.Pow(exponent)
}

func wholeExponent(exponent interval.Interval) (int, bool) {
	whole, ok := (&node{number: exponent.Lo}).integer()
	return whole, ok && exponent.Lo == exponent.Hi
}

// Bounds returns an interval that holds the term's value at every point of the box where it is defined.
// The box may be unbounded. The result is quick, and loose when a variable appears more than once.
func (t *Term) Bounds(box []interval.Interval) interval.Interval {
	bounds, _ := t.root.enclose(box)
	return bounds
}

// enclose bounds n, and reports whether that also shows n to be defined in all of the box.
func (n *node) enclose(box []interval.Interval) (bounds interval.Interval, defined bool) {
	switch n.op {
	case opNumber:
		return interval.Point(n.number), true
	case opVariable:
		return box[n.index], true
	default:
	}
	a, definedA := n.a.enclose(box)
	if n.b == nil {
		return unaryBounds[n.op](a), definedA && domainFault(n.op, a, a) == ""
	}
	if n.op == opMul && n.a.equal(n.b) {
		return a.PowInt(2), definedA
	}
	b, definedB := n.b.enclose(box)
	return binaryBounds[n.op](a, b), definedA && definedB && domainFault(n.op, a, b) == ""
}

// domainFault says how arguments within these bounds may leave an operation's domain, or returns "".
func domainFault(o op, a, b interval.Interval) string {
	switch {
	case o == opDiv && b.Contains(0):
		return "can divide by zero"
	case o == opLog && a.Lo <= 0:
		return "needs a positive argument"
	case o == opSqrt && a.Lo < 0:
		return "needs an argument that is not negative"
	case o == opTan && a.Cos().Contains(0):
		return "has a pole"
	case o == opImpulse && a.Contains(0):
		return "is the slope of a jump"
	case o == opPow:
		return powerFault(a, b)
	default:
		return ""
	}
}

func powerFault(base, exponent interval.Interval) string {
	whole, isWhole := wholeExponent(exponent)
	switch {
	case isWhole && whole >= 0:
		return ""
	case !isWhole && base.Lo < 0:
		return "needs a base that is not negative"
	case base.Contains(0) && exponent.Lo <= 0:
		return "can divide by zero"
	default:
		return ""
	}
}
