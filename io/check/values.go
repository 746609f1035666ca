package check

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"tacet/internal/rig"
	"tacet/io/bus"
	"tacet/io/codec"
)

func (c *checker) checkStates(m *measurement) {
	for i, s := range m.rig.States {
		if s.Read == nil {
			continue
		}
		raw, registers := m.bus.Raw(i)
		v := Verdict{Level: Skip, Subject: s.Name, Value: "not read, since " + s.Read.Device + " failed"}
		switch {
		case m.readings.Invalid[i] && s.Read.Valid != nil && (raw < s.Read.Valid[0] || raw > s.Read.Valid[1]):
			v.Level, v.Value = Fail, fmt.Sprintf("the device gives %s, which means no reading", number(raw))
			v.Limit = fmt.Sprintf("valid from %s to %s", number(s.Read.Valid[0]), number(s.Read.Valid[1]))
			v.Remedy = "check the sensor and its wires, and that valid is in raw values"
		case m.readings.Invalid[i]:
			v.Level, v.Value = Fail, fmt.Sprintf("the device gives %s, which means no reading", number(raw))
			v.Remedy = "check the sensor, and the address, type and order (--raw shows the other orders)"
		case m.readings.Taken[i] == bus.Never:
			c.states[i] = v
			continue
		default:
			v = c.Reading(&s, m.readings.Values[i])
			c.estimateRates(m, i)
		}
		if c.options.Raw {
			v.Details = c.addRaw(s, raw, registers)
		}
		c.states[i] = v
	}
}

// Reading records a state's value, and returns the verdict on it.
func (r *Report) Reading(s *rig.State, value float64) Verdict {
	r.Readings[s.Name] = value
	v := Verdict{Level: Pass, Subject: s.Name, Value: quantity(value, s.Unit)}
	if !math.IsInf(s.Trip[0], 0) || !math.IsInf(s.Trip[1], 0) {
		v.Limit = fmt.Sprintf("trips outside %s to %s", number(s.Trip[0]), number(s.Trip[1]))
	}
	if s.Wrap > 0 {
		value = s.Setpoint + math.Remainder(value-s.Setpoint, s.Wrap)
	}
	const absurdlySmall, absurdlyLarge = 1e-20, 1e20
	switch size := math.Abs(value); {
	case value < s.Trip[0] || value > s.Trip[1]:
		v.Level, v.Remedy = Warn, "a run would trip at once; move the rig, or check the address, type, order and scale with --raw"
	case size > absurdlyLarge || size > 0 && size < absurdlySmall:
		v.Level, v.Remedy = Warn, "this is what a wrong byte order or address looks like; --raw shows the other orders"
	}
	return v
}

// estimateRates gives each state that is the rate of a measured one its mean over the check.
func (c *checker) estimateRates(m *measurement, measured int) {
	source := m.rig.States[measured]
	took := m.readings.Taken[measured] - m.firstTaken[measured]
	if took <= 0 || m.firstTaken[measured] == bus.Never {
		return
	}
	moved := m.readings.Values[measured] - m.firstValues[measured]
	if source.Wrap > 0 {
		moved = math.Remainder(moved, source.Wrap)
	}
	for i, s := range c.rig.States {
		if rate := moved / took.Seconds(); s.RateOf == source.Name && !math.IsInf(rate, 0) {
			v := c.Reading(&s, rate)
			v.Value += fmt.Sprintf(", the mean rate of %s over %s", source.Name, brief(took))
			c.states[i] = v
		}
	}
}

func (c *checker) addRaw(s rig.State, number64 float64, registers []byte) (lines []string) {
	raw := Raw{Number: fmt.Sprint(number64)}
	lines = []string{fmt.Sprintf("%s %d: %s", s.Read.Table, s.Read.Address, raw.Number)}
	if len(registers) > 0 {
		for word := range slices.Chunk(registers, 2) {
			raw.Registers = append(raw.Registers, fmt.Sprintf("%X", word))
		}
		lines[0] += fmt.Sprintf(" as %s, from %s", s.Read.Type, strings.Join(raw.Registers, " "))
		raw.Orders = map[string]string{}
		var meanings []string
		for _, order := range []string{"ABCD", "CDAB", "BADC", "DCBA"} {
			point := *s.Read
			point.Order = order
			other := codec.New(&point)
			value, _ := other.Value(other.Unpack(registers))
			raw.Orders[order] = number(value)
			meanings = append(meanings, order+" "+number(value))
		}
		lines = append(lines, strings.Join(meanings, "   "))
	}
	if c.Raw == nil {
		c.Raw = map[string]Raw{}
	}
	c.Raw[s.Name] = raw
	return lines
}

func (c *checker) checkInterlocks(m *measurement) {
	for i, lock := range m.rig.Safety.Interlocks {
		v := Verdict{Level: Pass, Subject: lock.Name, Value: "interlock closed"}
		switch raw := m.bus.RawInterlock(i); {
		case m.readings.InterlockTaken[i] == bus.Never:
			v.Level, v.Value = Skip, "not read, since "+lock.Read.Device+" failed"
		case lock.Read.Bit == nil && raw != 0 && raw != 1:
			v.Level, v.Value = Warn, fmt.Sprintf("interlock reads %s (0x%04X), which is neither 0 nor 1", number(raw), uint16(int64(raw)))
			v.Remedy = "anything but 0 counts alike, so a fault word would pass for a ready one; for a status word, give its read a bit"
		case !m.readings.Closed[i]:
			v.Level, v.Value, v.Remedy = Warn, "interlock open", "close it before a run; if it is closed, change its invert key"
		}
		c.others = append(c.others, v)
	}
}

// checkOutputs reports what reading back each output gave. Only a write could show more.
func (c *checker) checkOutputs(m *measurement) {
	if m.rig == nil {
		return
	}
	for i, s := range m.rig.States {
		v := Verdict{Level: Pass, Subject: s.Name, Value: "now holds " + quantity(m.readings.Values[i], s.Unit)}
		if m.readings.Taken[i] == bus.Never {
			v.Level, v.Value = Skip, fmt.Sprintf("%s %d could not be read back", s.Read.Table, s.Read.Address)
			v.Remedy = "some devices keep it write-only, and its values will be sent, not confirmed; otherwise check the address, which is zero-based"
		} else if at := slices.IndexFunc(c.rig.Safety.Enables, func(e rig.Enable) bool { return e.Name == s.Name }); at >= 0 {
			v = describeEnable(v, &c.rig.Safety.Enables[at], m.readings.Values[i])
		}
		c.others = append(c.others, v)
	}
}

func describeEnable(v Verdict, e *rig.Enable, value float64) Verdict {
	switch on, off := e.Values(); {
	case value == on:
		v.Value += ", which is on"
	case value == off:
		v.Value += ", which is off"
	case e.Words != nil:
		v.Value += ", which is neither on_value nor off_value"
	default:
		v.Level, v.Value = Warn, v.Value+", which is neither 0 nor 1"
		v.Remedy = "if it is a command word, 0 may not stop the drive; give the enable on_value and off_value"
	}
	return v
}
