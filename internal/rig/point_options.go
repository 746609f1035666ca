package rig

import (
	"math"

	"tacet/internal/yamlfile"
)

func (l *loader) decodeValid(v yamlfile.Value, p *Point, r role) {
	if !v.Exists() {
		return
	}
	valid, raw := l.span(v), rawTypes[p.Type]
	switch {
	case r.writes:
		v.Errorf("applies only to a value that is read")
	case valid[0] > raw.most || valid[1] < raw.least:
		v.Errorf("%s never has such a value; give raw values, before scale and offset", p.Type)
	}
	if p.Type == "float32" { // so that a reading of exactly an end is inside
		valid = [2]float64{float64(float32(valid[0])), float64(float32(valid[1]))}
	}
	p.Valid = &valid
}

// decodeBit comes after the point is placed, which settles its type.
func decodeBit(v yamlfile.Value, p *Point, r role) {
	bit := v.Get("bit")
	if !bit.Exists() {
		return
	}
	width := 16 * rawTypes[p.Type].registers
	if p.Type == "" {
		width = 32
	}
	switch {
	case r.writes || !r.binary:
		bit.Errorf("applies only to an interlock; to switch with a command word, give the enable on_value and off_value")
	case p.Type == "float32" || p.Type == "float64":
		bit.Errorf("needs an integer type, such as uint16")
	default:
		forbid(v, "does not apply with bit", "scale", "offset")
		p.Bit = new(bit.Int(0, 0, width-1))
	}
}

func (l *loader) decodeReadBack(v yamlfile.Value, p *Point, isOutput bool) {
	if !isOutput {
		forbid(v, "applies only to an actuator or an enable", "read_back", "read_back_tolerance", "read_back_within")
		return
	}
	key := v.Get("read_back")
	wanted := key.Bool(true)
	p.ReadBack = ReadBack{Off: !wanted, Trusted: wanted && key.Exists(), Within: positiveDuration(v.Get("read_back_within"))}
	if tolerance := v.Get("read_back_tolerance"); tolerance.Exists() {
		p.ReadBack.Tolerance = new(l.notNegative(tolerance, 0))
	}
	if !wanted {
		forbid(v, "has no effect with read_back: false; remove one of the two", "read_back_tolerance", "read_back_within")
	}
}

// holds reports whether the point can carry exactly this value.
func (p *Point) holds(value float64) bool {
	least, most := p.Range()
	raw := (value - p.Offset) / p.Scale
	return least <= value && value <= most && (p.Step() == 0 || math.Abs(raw-math.Round(raw)) < 1e-6)
}

// accepts reports whether a value lies in the point's valid range.
func (p *Point) accepts(value float64) bool {
	raw := (value - p.Offset) / p.Scale
	return p.Valid == nil || p.Valid[0] <= raw && raw <= p.Valid[1]
}
