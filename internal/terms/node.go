package terms

import (
	"math"
	"strconv"
)

type op uint8

const (
	opNumber op = iota
	opVariable
	opNeg
	opAdd
	opSub
	opMul
	opDiv
	opPow
	opSin
	opCos
	opTan
	opAtan
	opTanh
	opExp
	opLog
	opSqrt
	opAbs
	opSign
	opMin
	opMax
	opImpulse // the slope of sign: zero, but unbounded where its argument is zero
)

var spelling = [...]string{
	opNeg: "-", opAdd: " + ", opSub: " - ", opMul: "*", opDiv: "/", opPow: "^",
	opSin: "sin", opCos: "cos", opTan: "tan", opAtan: "atan", opTanh: "tanh", opExp: "exp", opLog: "log",
	opSqrt: "sqrt", opAbs: "abs", opSign: "sign", opMin: "min", opMax: "max", opImpulse: "impulse",
}

// functionNames are the functions that users may call, in the order of their ops.
var functionNames = spelling[opSin : opMax+1]

// node is one operation of an expression. Nodes never change, so slopes share them with their term.
type node struct {
	op     op
	a, b   *node
	number float64
	index  int
}

func number(x float64) *node          { return &node{op: opNumber, number: x} }
func unary(o op, a *node) *node       { return &node{op: o, a: a} }
func binary(o op, a, b *node) *node   { return &node{op: o, a: a, b: b} }
func (n *node) is(value float64) bool { return n.op == opNumber && n.number == value }

// integer returns n's value when it is a whole number that fits an int on every platform.
func (n *node) integer() (int, bool) {
	if n.op != opNumber || n.number != math.Trunc(n.number) || math.Abs(n.number) > 1<<30 {
		return 0, false
	}
	return int(n.number), true
}

func (n *node) equal(m *node) bool {
	if n == m || n == nil || m == nil {
		return n == m
	}
	return n.op == m.op && n.number == m.number && n.index == m.index && n.a.equal(m.a) && n.b.equal(m.b)
}

// walk visits each node once, arguments first.
func (n *node) walk(visit func(*node)) {
	seen := map[*node]bool{}
	var descend func(*node)
	descend = func(n *node) {
		if n == nil || seen[n] {
			return
		}
		seen[n] = true
		descend(n.a)
		descend(n.b)
		visit(n)
	}
	descend(n)
}

// factors lists the operands of a product, without regard to sign.
func (n *node) factors() []*node {
	switch n.op {
	case opMul:
		return append(n.a.factors(), n.b.factors()...)
	case opNeg:
		return n.a.factors()
	default:
		return []*node{n}
	}
}

// vanishesWith reports whether n's form shows that it goes to zero whenever u does.
func (n *node) vanishesWith(u *node) bool {
	if n.equal(u) {
		return true
	}
	switch n.op {
	case opNeg, opAbs, opSqrt, opSin, opTan, opAtan, opTanh, opDiv:
		return n.a.vanishesWith(u)
	case opPow:
		return n.b.op == opNumber && n.b.number > 0 && n.a.vanishesWith(u)
	case opMul:
		return n.a.vanishesWith(u) || n.b.vanishesWith(u)
	default:
		return false
	}
}

// How tightly each kind of node binds, for printing.
const (
	bindsSum = iota
	bindsProduct
	bindsSign
	bindsPower
	bindsAtom
)

func (n *node) binding() int {
	switch {
	case n.op == opAdd || n.op == opSub:
		return bindsSum
	case n.op == opMul || n.op == opDiv:
		return bindsProduct
	case n.op == opNeg || n.op == opNumber && math.Signbit(n.number):
		return bindsSign
	case n.op == opPow:
		return bindsPower
	default:
		return bindsAtom
	}
}

func (n *node) format(names []string) string {
	operand := func(m *node, least int) string {
		if m.binding() < least {
			return "(" + m.format(names) + ")"
		}
		return m.format(names)
	}
	switch n.op {
	case opNumber:
		return strconv.FormatFloat(n.number, 'g', -1, 64)
	case opVariable:
		return names[n.index]
	case opNeg:
		return "-" + operand(n.a, bindsPower)
	case opAdd, opSub, opMul, opDiv:
		return operand(n.a, n.binding()) + spelling[n.op] + operand(n.b, n.binding()+1)
	case opPow:
		return operand(n.a, bindsAtom) + "^" + operand(n.b, bindsPower)
	case opMin, opMax:
		return spelling[n.op] + "(" + n.a.format(names) + ", " + n.b.format(names) + ")"
	default:
		return spelling[n.op] + "(" + n.a.format(names) + ")"
	}
}
