package terms

import (
	"slices"

	"tacet/internal/interval"
)

// slope differentiates an expression with respect to variable k.
func slope(root *node, k int) *node {
	slopes := map[*node]*node{nil: number(0)}
	root.walk(func(n *node) {
		switch da, db := slopes[n.a], slopes[n.b]; {
		case n.op == opVariable && n.index == k:
			slopes[n] = number(1)
		case da.is(0) && db.is(0):
			slopes[n] = number(0)
		case n.b == nil:
			slopes[n] = times(outerSlope(n), da)
		default:
			slopes[n] = binarySlope(n, da, db)
		}
	})
	return slopes[root]
}

// outerSlope is f′(a) for the node f(a). Each form uses a once, which keeps its bounds tight.
func outerSlope(n *node) *node {
	one, two := number(1), number(2)
	switch n.op {
	case opNeg:
		return number(-1)
	case opSin:
		return unary(opCos, n.a)
	case opCos:
		return negate(unary(opSin, n.a))
	case opTan:
		return plus(one, power(n, two))
	case opAtan:
		return over(one, plus(one, power(n.a, two)))
	case opTanh:
		return minus(one, power(n, two))
	case opExp:
		return n
	case opLog:
		return over(one, n.a)
	case opSqrt:
		return over(number(0.5), n)
	case opAbs:
		return unary(opSign, n.a)
	default: // sign and impulse
		return unary(opImpulse, n.a)
	}
}

func binarySlope(n, da, db *node) *node {
	a, b := n.a, n.b
	switch n.op {
	case opAdd:
		return plus(da, db)
	case opSub:
		return minus(da, db)
	case opMul:
		return plus(times(da, b), times(a, db))
	case opDiv:
		return minus(over(da, b), over(times(a, db), power(b, number(2))))
	case opPow:
		if db.is(0) {
			return times(times(b, power(a, minus(b, number(1)))), da)
		}
		return times(n, plus(times(db, unary(opLog, a)), over(times(b, da), a)))
	default: // min and max: each side's slope, weighted by 1 where it is the one chosen
		side := unary(opSign, minus(a, b))
		if n.op == opMin {
			side = negate(side)
		}
		one, half := number(1), number(0.5)
		return plus(times(times(half, plus(one, side)), da), times(times(half, minus(one, side)), db))
	}
}

// The constructors below drop zeros and ones, and fold numbers only when no rounding is involved.

func plus(a, b *node) *node {
	switch {
	case a.is(0):
		return b
	case b.is(0):
		return a
	}
	return foldExact(binary(opAdd, a, b), interval.Interval.Add)
}

func minus(a, b *node) *node {
	switch {
	case a.is(0):
		return negate(b)
	case b.is(0):
		return a
	}
	return foldExact(binary(opSub, a, b), interval.Interval.Sub)
}

func negate(a *node) *node {
	switch a.op {
	case opNumber:
		return number(0 - a.number)
	case opNeg:
		return a.a
	default:
		return unary(opNeg, a)
	}
}

func times(a, b *node) *node {
	if b.op == opNumber {
		a, b = b, a
	}
	switch {
	case a.is(0) || b.is(0) || cancelsImpulse(a, b) || cancelsImpulse(b, a):
		return number(0)
	case a.is(1):
		return b
	case a.is(-1):
		return negate(b)
	}
	return foldExact(binary(opMul, a, b), interval.Interval.Mul)
}

// cancelsImpulse applies u·δ(u) = 0: a jump that is multiplied by zero is no jump.
func cancelsImpulse(weight, product *node) bool {
	return slices.ContainsFunc(product.factors(), func(f *node) bool {
		return f.op == opImpulse && weight.vanishesWith(f.a)
	})
}

func over(a, b *node) *node {
	if a.is(0) || b.is(1) {
		return a
	}
	return foldExact(binary(opDiv, a, b), interval.Interval.Div)
}

func power(a, b *node) *node {
	switch {
	case b.is(0):
		return number(1)
	case b.is(1):
		return a
	}
	return binary(opPow, a, b)
}

func foldExact(n *node, operation func(a, b interval.Interval) interval.Interval) *node {
	if n.a.op == opNumber && n.b.op == opNumber {
		if result := operation(interval.Point(n.a.number), interval.Point(n.b.number)); result.Lo == result.Hi {
			return number(result.Lo)
		}
	}
	return n
}
