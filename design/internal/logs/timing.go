package logs

import (
	"cmp"
	"math"
	"slices"
)

// pace describes the steps between a column's samples.
type pace struct{ median, long float64 } // long is the 90th percentile

// paceOf measures the forward steps between the rows at which values has a number.
func paceOf(times, values []float64) pace {
	const sampleSize = 1 << 16
	var steps []float64
	last, count := math.NaN(), 0
	for row, when := range times {
		if !present(values[row]) {
			continue
		}
		if step := when - last; step > 0 {
			if count++; len(steps) < sampleSize {
				steps = append(steps, step)
			} else if slot := uint64(count) * 0x9e3779b97f4a7c15 >> 16 % uint64(count); slot < sampleSize {
				steps[slot] = step // a reservoir sample, so that the work stays linear
			}
		}
		last = when
	}
	if steps == nil {
		return pace{}
	}
	slices.Sort(steps)
	return pace{steps[(len(steps)-1)/2], steps[(len(steps)-1)*9/10]}
}

// gap is the step beyond which rows seem to be missing. Its factors are not whole, so that rounding
// cannot decide whether a whole number of lost rows is a gap.
func (p pace) gap() float64 { return max(5.5*p.median, 3.25*p.long) }

// settleClock leaves the clock in seconds from the first row, running forwards.
func (t *table) settleClock() error {
	times := t.clock.values
	if t.clock.place < 0 {
		step := cmp.Or(t.rig.Log.SampleTime, t.rig.Period).Seconds()
		for row := range times {
			times[row] = float64(row) * step
		}
		return nil
	}
	t.reverseIfNewestFirst()
	seconds, stated, err := t.clockUnit()
	if err != nil {
		return err
	}
	first := times[0]
	for row := range times {
		times[row] = (times[row] - first) * seconds
	}
	step := paceOf(times, times).median
	if t.rates != nil || step == 0 {
		return nil // exact samples do not depend on the clock, and runs reports one that stands still
	}
	return t.checkStep(step, seconds, stated)
}

func (t *table) reverseIfNewestFirst() {
	forward, backward := 0, 0
	for row, times := 1, t.clock.values; row < len(times); row++ {
		if times[row] > times[row-1] {
			forward++
		} else if times[row] < times[row-1] {
			backward++
		}
	}
	if backward <= 10*forward {
		return
	}
	t.notes.say("the newest row comes first; read the rows in reverse")
	for _, c := range t.columns() {
		slices.Reverse(c.values)
	}
	slices.Reverse(t.lines)
	slices.Reverse(t.cuts)
	for i, row := range t.cuts {
		t.cuts[i] = len(t.lines) - row
	}
}

// clockUnit returns the seconds in one count of the clock, and whether anything says so.
func (t *table) clockUnit() (seconds float64, stated bool, err error) {
	inHeader, headerSays := secondsPer(t.clock.unit)
	inRig, rigSays := secondsPer(t.rig.Log.TimeUnit)
	switch {
	case t.clock.calendar:
		return 1, true, nil
	case t.clock.inDays:
		return day, true, nil
	case headerSays && rigSays && inHeader != inRig:
		return 0, false, errorAt(t.layout.line, "the clock %s is in %s, but log.time_unit says %s; correct one of them",
			t.clock.name, excerpt(t.clock.unit), t.rig.Log.TimeUnit)
	case headerSays || rigSays:
		return max(inHeader, inRig), true, nil
	}
	for _, seconds := range []float64{1e-3, 1e-6, 1e-9} {
		if unix := (float64(t.clock.origin) + t.clock.values[0]) * seconds; unix > 1e9 && unix < 4e9 { // 2001 to 2096
			return seconds, false, nil
		}
	}
	if t.clock.unit != "" && t.clock.origin < 1e9 && t.rates == nil {
		return 0, false, errorAt(t.layout.line, "the clock %s is in %s, which is no unit of time; set log.time_unit",
			t.clock.name, excerpt(t.clock.unit))
	}
	return 1, false, nil
}

// checkStep refuses a clock whose unit is only assumed when the rows' spacing makes that unlikely.
func (t *table) checkStep(step, seconds float64, stated bool) error {
	at := int(t.lines[min(1, len(t.lines)-1)])
	if given := t.rig.Log.SampleTime; given > 0 {
		if math.Abs(step/given.Seconds()-1) > 0.2 {
			return errorAt(at, "by the clock %s the rows are %.4g s apart, but log.sample_time is %v; "+
				"replace that by log.time_unit, or set log.time to none to ignore the clock", t.clock.name, step, given)
		}
		return nil
	}
	switch periods := step / t.rig.Period.Seconds(); {
	case stated, periods > 0.4 && periods < 2.5 && seconds == 1:
	case periods > 200, periods > 32 && step > 0.9, periods < 0.002: // past √1000, milliseconds are the likelier
		return errorAt(at, "the clock %s has no unit, and it steps by %.4g while the rig's period is %v; "+
			"set log.time_unit to s, ms, us, ns, min, h or d (days, as in a spreadsheet)", t.clock.name, step/seconds, t.rig.Period)
	default:
		t.notes.say("the clock %s has no unit; took the rows to be %.4g s apart (set log.time_unit if not)", t.clock.name, step)
	}
	return nil
}
