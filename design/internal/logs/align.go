package logs

import (
	"math"
	"slices"
)

// complete leaves only rows that have every value. A few missing values are accidents, and their rows
// go. Many mean that the signals were logged on different rows.
func (t *table) complete(stretches []stretch) ([]stretch, error) {
	incomplete, first := 0, 0
	for row := range slices.Backward(t.lines) {
		if lacking(t.signals, row) != nil {
			incomplete, first = incomplete+1, row
		}
	}
	sparse := func(c *column) bool { return !few(c.missing(), len(t.lines)) }
	switch {
	case incomplete == 0:
		return stretches, nil
	case t.rates != nil || few(incomplete, len(t.lines)):
		for row := first; row < len(t.lines); row++ {
			if !slices.ContainsFunc(t.signals, func(c *column) bool { return present(c.values[row]) }) {
				t.notes.at(int(t.lines[row]), "a new run starts after a row with no values", "")
			} else if c := lacking(t.signals, row); c != nil {
				t.notes.at(int(t.lines[row]), missingValue, "%s", c.name)
			}
		}
		return t.keepComplete(stretches), nil
	case t.clock.place < 0 && slices.ContainsFunc(slices.Concat(t.states, t.disturbances), sparse):
		return nil, errorAt(int(t.lines[first]), "%s has no value here, and %d rows in all are incomplete; "+
			"signals on different rows need a clock column", lacking(t.signals, first).name, incomplete)
	}
	return t.align(stretches), nil
}

func lacking(columns []*column, row int) *column {
	for _, c := range columns {
		if !present(c.values[row]) {
			return c
		}
	}
	return nil
}

func (c *column) missing() int {
	count := 0
	for _, value := range c.values {
		if !present(value) {
			count++
		}
	}
	return count
}

// align keeps the rows of the state that is sampled least often, so that its values stay true samples.
// Inputs hold their last value. Other states, and disturbances, are interpolated where they have no sample of their own.
func (t *table) align(stretches []stretch) []stretch {
	slowest := slices.MaxFunc(t.states, func(a, b *column) int { return a.missing() - b.missing() })
	t.notes.say("the signals are on different rows; kept the rows that have %s, with each input held from its last value "+
		"and averaged up to the next such row", slowest.name)
	for _, c := range t.inputs {
		t.hold(c, stretches)
	}
	for _, c := range slices.Concat(t.states, t.disturbances) {
		if c != slowest {
			t.interpolate(c, slowest, stretches)
		}
	}
	return t.keepComplete(stretches)
}

// hold fills an input's empty cells. One that is logged only when it changes may hold for any time, but
// one that is logged at a steady pace has failed when it stops.
func (t *table) hold(c *column, stretches []stretch) {
	const enoughSamples = 50
	times, longest := t.clock.values, math.Inf(1)
	if p := paceOf(times, c.values); p.long < 1.5*p.median && len(times)-c.missing() >= enoughSamples {
		longest = p.gap()
	}
	for _, s := range stretches {
		last := -1
		for row := s.start; row < s.end; row++ {
			switch {
			case present(c.values[row]):
				last = row
			case last >= 0 && times[row]-times[last] <= longest:
				c.values[row] = c.values[last]
			default:
				t.notes.at(int(t.lines[row]), "skipped a row whose input is not known", "%s", c.name)
			}
		}
	}
}

// interpolate gives a state a value on each row of the grid that lies between two of its samples.
func (t *table) interpolate(c, grid *column, stretches []stretch) {
	times := t.clock.values
	gap := paceOf(times, c.values).gap()
	for _, s := range stretches {
		before := -1
		for after := s.start; after < s.end; after++ {
			if !present(c.values[after]) {
				continue
			}
			for row := before + 1; before >= 0 && row < after && times[after]-times[before] <= gap; row++ {
				if present(grid.values[row]) {
					c.values[row] = c.between(before, after, (times[row]-times[before])/(times[after]-times[before]))
					t.notes.at(int(t.lines[row]), "interpolated "+c.name, "")
				}
			}
			before = after
		}
	}
}

// between goes the short way round for a reading that wraps.
func (c *column) between(before, after int, share float64) float64 {
	step := c.values[after] - c.values[before]
	if c.wrap > 0 {
		step = math.Remainder(step, c.wrap)
	}
	return c.values[before] + share*step
}

// keepComplete drops the rows that lack a value. Each input that stays becomes its mean up to the next
// row that stays, which keeps its integral exact. Where an input is unknown, the stretch ends.
func (t *table) keepComplete(stretches []stretch) []stretch {
	var result []stretch
	kept := 0
	for _, s := range stretches {
		open := false
		for row := s.start; row < s.end; row++ {
			if lacking(t.signals, row) != nil {
				continue
			}
			if !open {
				result = append(result, stretch{start: kept})
			}
			next := row + 1
			for next < s.end && lacking(t.signals, next) != nil && lacking(t.inputs, next) == nil {
				next++
			}
			if open = next < s.end && lacking(t.inputs, next) == nil; open && t.rates == nil {
				t.average(row, next)
			}
			t.move(kept, row)
			kept++
			result[len(result)-1].end = kept
		}
	}
	t.truncate(kept)
	return result
}

func (t *table) average(from, to int) {
	times := t.clock.values
	for _, c := range t.inputs {
		excess := 0.0 // over the first value, so that a steady input stays exact
		for row := from + 1; row < to; row++ {
			excess += (c.values[row] - c.values[from]) * (times[row+1] - times[row])
		}
		c.values[from] += excess / (times[to] - times[from])
	}
}
