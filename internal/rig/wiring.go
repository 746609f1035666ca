package rig

import (
	"math"
	"slices"
	"strings"

	"tacet/internal/yamlfile"
)

// role is what a point is for, which decides the tables that it may live in.
type role struct {
	writes bool
	binary bool // only zero and not zero matter
	tables []Table
}

var (
	reading   = role{tables: []Table{InputRegister, HoldingRegister}}
	writing   = role{writes: true, tables: []Table{HoldingRegister}}
	sensing   = role{binary: true, tables: []Table{DiscreteInput, Coil, InputRegister, HoldingRegister}}
	switching = role{writes: true, binary: true, tables: []Table{Coil, HoldingRegister}}
)

// wire is a point with its place in the file, kept for the checks between points.
type wire struct {
	*Point
	role
	source yamlfile.Value
}

// decodePoint decodes a read or write key. It returns nil when the key is absent.
func (l *loader) decodePoint(v yamlfile.Value, r role) *Point { return l.decodePointOn("", v, r) }

// decodePointOn decodes a point that may leave out its device when owner names one.
func (l *loader) decodePointOn(owner string, v yamlfile.Value, r role) *Point {
	if !v.Exists() {
		return nil
	}
	p := &Point{
		Device: v.Get("device").Text(owner),
		Type:   v.Get("type").OneOf("", "int16", "uint16", "int32", "uint32", "float32", "float64"),
		Order:  v.Get("order").OneOf("ABCD", "ABCD", "CDAB", "BADC", "DCBA"),
		Scale:  l.number(v.Get("scale"), 1),
		Offset: l.number(v.Get("offset"), 0),
	}
	if p.Scale == 0 {
		v.Get("scale").Errorf("must not be 0 (value = raw * scale + offset)")
	}
	decodeAddress(v, p)
	decodeSentinels(v.Get("sentinels"), p, r)
	l.decodeValid(v.Get("valid"), p, r)
	l.decodeReadBack(v, p, r.writes && owner == "")
	w := wire{p, r, v}
	if d := l.deviceOf(w, owner); d != nil && d.Transport == Serial {
		l.placeField(w, d)
	} else if d != nil && d.Transport != "" {
		placeRegister(w, d)
	}
	decodeBit(v, p, r)
	if v.OK() && p.Table != "" {
		l.checkOverlap(w)
		l.wires = append(l.wires, w)
	}
	return p
}

func decodeAddress(v yamlfile.Value, p *Point) {
	for _, table := range []Table{InputRegister, HoldingRegister, Coil, DiscreteInput, Field} {
		address := v.Get(string(table))
		if !address.Exists() {
			continue
		}
		if p.Table != "" {
			address.Errorf("%s is given too; keep one of the two", p.Table)
		}
		p.Table, p.Address = table, address.Int(0, 0, math.MaxUint16)
	}
}

func decodeSentinels(v yamlfile.Value, p *Point, r role) {
	if v.Exists() && r.writes {
		v.Errorf("applies only to a value that is read")
	}
	raw := rawTypes[p.Type]
	for _, item := range oneOrMany(v) {
		x := item.Float(0)
		// Data sheets give a signed register's sentinel by its bits, such as 0x8000.
		if codes := raw.most - raw.least + 1; p.Step() > 0 && raw.least < 0 && x > raw.most && x < codes {
			x -= codes
		}
		if x < raw.least || x > raw.most || p.Step() > 0 && x != math.Trunc(x) {
			item.Errorf("%s never has this value; give the raw value, before scale and offset", p.Type)
		}
		if p.Type == "float32" {
			x = float64(float32(x))
		}
		p.Sentinels = append(p.Sentinels, x)
	}
}

func (l *loader) deviceOf(w wire, owner string) *Device {
	key := w.source.Get("device")
	if !key.Exists() && len(l.Devices) == 1 {
		w.Device = l.Devices[0].Name
	}
	names := make([]string, len(l.Devices))
	for i, d := range l.Devices {
		names[i] = d.Name
	}
	switch {
	case owner != "" && w.Device != owner:
		key.Errorf("a heartbeat goes to its own device, %s; remove this key", owner)
	case slices.Contains(names, w.Device):
		return l.Device(w.Device)
	case len(names) == 0:
		key.Errorf("the file has no devices; add a devices section")
	case w.Device == "":
		key.Errorf("this key is required; choose from %s", strings.Join(names, ", "))
	default:
		key.Errorf("there is no device %q; %s", w.Device, yamlfile.Suggest(w.Device, names))
	}
	return nil
}

// placeField checks a point on the line protocol. Without a position it follows the device's previous point.
func (l *loader) placeField(w wire, d *Device) {
	if w.Table != "" && w.Table != Field {
		w.source.Get(string(w.Table)).Errorf("%s speaks the line protocol, which has no registers; give field: N, its position in the line", d.Name)
	}
	forbid(w.source, "applies only to Modbus registers", "order", "read_back", "read_back_tolerance", "read_back_within")
	if w.Table == "" {
		w.Table = Field
		for _, earlier := range l.wires {
			if earlier.Device == d.Name && earlier.writes == w.writes {
				w.Address = earlier.Address + 1
			}
		}
	}
	count := maxFields
	if d.Fields > 0 && !w.writes {
		count = d.Fields
	}
	if w.Address >= count {
		w.source.Get("field").Errorf("position %d is past the end of a line of %d fields, which are counted from 0", w.Address, count)
	}
}

func placeRegister(w wire, d *Device) {
	if !slices.Contains(w.tables, w.Table) {
		var choices []string
		for _, table := range w.tables {
			choices = append(choices, string(table))
		}
		if w.Table == "" {
			w.source.Get(choices[0]).Errorf("the address is missing; give %s", strings.Join(choices, " or "))
		} else {
			w.source.Get(string(w.Table)).Errorf("cannot be used here on a Modbus device; give %s", strings.Join(choices, " or "))
		}
		return
	}
	if w.Table == Coil || w.Table == DiscreteInput {
		forbid(w.source, "does not apply to a single bit", "type", "order", "scale", "offset", "sentinels", "valid", "bit")
		return
	}
	if w.Type == "" && w.binary {
		w.Type = "uint16"
	}
	kind := w.source.Get("type")
	switch {
	case w.Type == "":
		kind.Errorf("this key is required; choose from int16, uint16, int32, uint32, float32, float64")
	case w.Address+w.Width() > math.MaxUint16+1:
		kind.Errorf("%s takes %d registers, which runs past address 65535", w.Type, w.Width())
	case d.MaxBlock > 0 && w.Width() > d.MaxBlock:
		kind.Errorf("%s takes %d registers in one request, but max_block of %s is %d", w.Type, w.Width(), d.Name, d.MaxBlock)
	case w.writes && d.WriteFunction == 6 && w.Width() > 1:
		kind.Errorf("%s takes %d registers, but write_function 6 of %s writes one at a time; use 16", w.Type, w.Width(), d.Name)
	}
}

// checkOverlap refuses two outputs in one place, and warns of other points that share part of one. A heartbeat
// on an output repeats that output.
func (l *loader) checkOverlap(w wire) {
	address := w.source.Get(string(w.Table))
	for _, other := range l.wires {
		if !l.overlap(w, other) || w.Bit != nil && other.Bit != nil && *w.Bit != *other.Bit {
			continue
		}
		if h := l.Device(w.Device).Heartbeat; w.writes && h != nil && h.Write == other.Point {
			h.Repeats = true
			continue
		}
		if w.writes && other.writes {
			address.Errorf("overlaps the output on line %d, which takes %d from address %d; give each output its own place",
				other.source.Line(), other.Width(), other.Address)
		} else {
			l.warn(address, "%s %d overlaps the value on line %d, which takes %d from address %d",
				w.Table, w.Address, other.source.Line(), other.Width(), other.Address)
		}
		return
	}
}

func (l *loader) overlap(a, b wire) bool {
	if a.Table != b.Table || a.Table == Field && a.writes != b.writes {
		return false
	}
	first, second := l.Device(a.Device), l.Device(b.Device)
	return first.Endpoint == second.Endpoint && first.Unit == second.Unit &&
		a.Address < b.Address+b.Width() && b.Address < a.Address+a.Width()
}

// checkCommandFields refuses a command line with a gap in it, which would drive an output that the file does not name.
func (l *loader) checkCommandFields() {
	for _, w := range l.wires {
		precedes := func(other wire) bool { return other.writes && other.Device == w.Device && other.Address == w.Address-1 }
		if w.writes && w.Table == Field && w.Address > 0 && l.doc.OK() && !slices.ContainsFunc(l.wires, precedes) {
			w.source.Get("field").Errorf("nothing is written to field %d; a command's fields count from 0, apart from the readings'", w.Address-1)
		}
	}
}
