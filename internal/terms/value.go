package terms

import "math"

type evaluator func(x []float64) float64

var scalarFunctions = [...]func(float64) float64{
	opSin: math.Sin, opCos: math.Cos, opTan: math.Tan, opAtan: math.Atan, opTanh: math.Tanh,
	opExp: math.Exp, opLog: math.Log, opSqrt: math.Sqrt, opAbs: math.Abs, opSign: sign,
	opNeg:     func(x float64) float64 { return -x },
	opImpulse: func(float64) float64 { return 0 },
}

// sign keeps a NaN, so that a bad reading cannot pass for a good one.
func sign(x float64) float64 {
	switch {
	case x > 0:
		return 1
	case x < 0:
		return -1
	default:
		return x
	}
}

// generate turns a node into nested closures. No closure holds both a product and a sum, so the
// compiler cannot fuse them, and the arithmetic rounds alike on every processor.
func generate(n *node, done map[*node]evaluator) evaluator {
	if f, ok := done[n]; ok {
		return f
	}
	f := generateOnVariables(n)
	switch {
	case f != nil:
	case n.b == nil:
		function, a := scalarFunctions[n.op], generate(n.a, done)
		f = func(x []float64) float64 { return function(a(x)) }
	default:
		f = generateBinary(n, generate(n.a, done), generate(n.b, done))
	}
	done[n] = f
	return f
}

// generateOnVariables covers the leaves and the commonest terms in a single call. It returns nil for the rest.
func generateOnVariables(n *node) evaluator {
	switch {
	case n.op == opNumber:
		value := n.number
		return func([]float64) float64 { return value }
	case n.op == opVariable:
		i := n.index
		return func(x []float64) float64 { return x[i] }
	case n.a.op != opVariable:
		return nil
	}
	i := n.a.index
	switch {
	case n.b == nil:
		function := scalarFunctions[n.op]
		return func(x []float64) float64 { return function(x[i]) }
	case n.op == opMul && n.b.op == opVariable:
		j := n.b.index
		return func(x []float64) float64 { return x[i] * x[j] }
	case n.op == opPow && n.b.is(2):
		return func(x []float64) float64 { return x[i] * x[i] }
	default:
		return nil
	}
}

func generateBinary(n *node, a, b evaluator) evaluator {
	switch n.op {
	case opAdd:
		return func(x []float64) float64 { return a(x) + b(x) }
	case opSub:
		return func(x []float64) float64 { return a(x) - b(x) }
	case opMul:
		return func(x []float64) float64 { return a(x) * b(x) }
	case opDiv:
		return func(x []float64) float64 { return a(x) / b(x) }
	case opMin:
		return func(x []float64) float64 { return min(a(x), b(x)) }
	case opMax:
		return func(x []float64) float64 { return max(a(x), b(x)) }
	default:
		if exponent, ok := n.b.integer(); ok {
			return func(x []float64) float64 { return powInt(a(x), exponent) }
		}
		return func(x []float64) float64 { return math.Pow(a(x), b(x)) }
	}
}

func powInt(base float64, exponent int) float64 {
	if exponent < 0 {
		return 1 / powInt(base, -exponent)
	}
	result := 1.0
	for ; exponent > 0; exponent >>= 1 {
		if exponent&1 == 1 {
			result *= base
		}
		base *= base
	}
	return result
}
