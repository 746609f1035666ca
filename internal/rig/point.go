package rig

import (
	"math"
	"time"
)

// Table is the kind of place that a value lives in, named as its key in the rig file.
type Table string

// The tables.
const (
	InputRegister   Table = "input_register"
	HoldingRegister Table = "holding_register"
	Coil            Table = "coil"
	DiscreteInput   Table = "discrete_input"
	Field           Table = "field" // a position in a serial line
)

// Point is where a value lives on a device, and how it is encoded: value = raw·Scale + Offset.
type Point struct {
	Device    string
	Table     Table
	Address   int    // zero-based
	Type      string // int16, uint16, int32, uint32, float32 or float64; empty for bits and for decimal fields
	Order     string // ABCD, CDAB, BADC or DCBA
	Scale     float64
	Offset    float64
	Sentinels []float64   // raw values that mean "no reading"
	Valid     *[2]float64 // raw values outside it mean the same; nil allows all
	Bit       *int        // an interlock's bit in a status word, from 0; nil takes the whole value

	ReadBack ReadBack // of an output on Modbus
}

// ReadBack says how an output is compared with what its device holds. The zero value finds out what is possible.
type ReadBack struct {
	Off       bool
	Trusted   bool          // a register that only ever reads 0 is wrong, and not write-only
	Tolerance *float64      // in the actuator's unit
	Within    time.Duration // how long it may disagree without coming closer; 0 for the default
}

// Step is the distance between neighbouring values of an integer point, and 0 for any other.
func (p *Point) Step() float64 {
	if p == nil {
		return 0
	}
	switch p.Type {
	case "int16", "uint16", "int32", "uint32":
		return math.Abs(p.Scale)
	}
	return 0
}

// rawTypes gives each type's size in registers and its range.
var rawTypes = map[string]struct {
	registers   int
	least, most float64
}{
	"int16":   {1, math.MinInt16, math.MaxInt16},
	"uint16":  {1, 0, math.MaxUint16},
	"int32":   {2, math.MinInt32, math.MaxInt32},
	"uint32":  {2, 0, math.MaxUint32},
	"float32": {2, -math.MaxFloat32, math.MaxFloat32},
	"float64": {4, math.Inf(-1), math.Inf(1)},
	"":        {1, math.Inf(-1), math.Inf(1)},
}

// Width is the number of registers, bits or fields that the point takes up.
func (p *Point) Width() int {
	if p.Table == Field {
		return 1
	}
	return rawTypes[p.Type].registers
}

// Range returns the lowest and the highest value that the point's type can carry.
func (p *Point) Range() (least, most float64) {
	raw := rawTypes[p.Type]
	a, b := raw.least*p.Scale+p.Offset, raw.most*p.Scale+p.Offset
	return min(a, b), max(a, b)
}
