package chart

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Axis is one side of a chart.
type Axis struct {
	Label    string // the name and the unit
	Log      bool
	Scale    float64 // multiplies the numbers along a linear axis, for a label in a smaller unit; 0 means 1
	Min, Max float64 // when equal, the axis fits the layers
}

// extent is the range of some values, or of their logarithms.
type extent struct {
	lo, hi float64
	log    bool
}

func emptyExtent(log bool) extent { return extent{math.Inf(1), math.Inf(-1), log} }

func (e *extent) include(v float64) {
	const largest = 1e150 // keeps differences, margins and labels finite
	if e.log && v < 1/largest {
		return
	}
	if v = e.transform(v); math.Abs(v) <= largest {
		e.lo, e.hi = min(e.lo, v), max(e.hi, v)
	}
}

func (e *extent) transform(v float64) float64 {
	if e.log {
		return math.Log10(v)
	}
	return v
}

// scale maps values to places from 0 to 1.
type scale struct {
	extent
	shown float64 // Axis.Scale
}

func newScale(axis Axis, e extent) scale {
	const margin, maxDecades = 0.06, 9
	fixed := axis.Min < axis.Max
	if fixed {
		e = emptyExtent(axis.Log)
		e.include(axis.Min)
		e.include(axis.Max)
	}
	if e.lo > e.hi {
		e.lo, e.hi = 0, 0
	}
	size := max(math.Abs(e.lo), math.Abs(e.hi))
	pad := margin * (e.hi - e.lo)
	switch {
	case e.log:
		e.lo = max(e.lo, e.hi-maxDecades)
		pad = max(margin*(e.hi-e.lo), (1-(e.hi-e.lo))/2) // at least a decade
	case size < 1e-150:
		pad = 1
	case e.hi-e.lo < 1e-9*size:
		pad = size / 10
	case fixed:
		pad = 0
	}
	e.lo, e.hi = e.lo-pad, e.hi+pad
	return scale{e, cmp.Or(axis.Scale, 1)}
}

// place puts zero at the foot of a logarithmic scale.
func (s scale) place(v float64) float64 {
	if s.log && v == 0 {
		return 0
	}
	return (s.transform(v) - s.lo) / (s.hi - s.lo)
}

// tick is a labelled place, in percent.
type tick struct {
	At    float64
	Label string
}

func (s scale) ticks() []tick {
	var ticks []tick
	add := func(v float64, label string) {
		if at := math.Round(1e4*s.place(v)) / 100; at >= 0 && at <= 100 {
			ticks = append(ticks, tick{at, strings.Replace(label, "-", "−", 1)})
		}
	}
	if s.log {
		s.decades(add)
		return ticks
	}
	step := roundStep((s.hi - s.lo) / 6)
	for k := math.Floor(s.lo / step); k <= math.Ceil(s.hi/step); k++ {
		add(k*step, label(k*step*s.shown, step*s.shown))
	}
	return ticks
}

func (s scale) decades(add func(float64, string)) {
	multiples, stride := []float64{1}, math.Ceil((s.hi-s.lo)/6)
	if s.hi-s.lo < 2 {
		multiples = []float64{1, 2, 5}
	}
	for k := math.Floor(s.lo / stride); k*stride <= s.hi; k++ {
		for _, multiple := range multiples {
			v := multiple * math.Pow(10, k*stride)
			add(v, label(v, v))
		}
	}
}

// roundStep is the smallest of 1, 2 and 5 times a power of ten that is at least v.
func roundStep(v float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(v)))
	for _, multiple := range []float64{1, 2, 5} {
		if multiple*unit >= v {
			return multiple * unit
		}
	}
	return 10 * unit
}

// label writes a multiple of step with no more digits than it has.
func label(v, step float64) string {
	if v == 0 {
		return "0"
	}
	exponent := func(v float64) int { return int(math.Floor(math.Log10(math.Abs(v)) + 1e-9)) }
	if e := exponent(v); e < 6 && (e >= -3 || exponent(step) >= -4) {
		return strconv.FormatFloat(v, 'f', max(0, -exponent(step)), 64)
	}
	mantissa := v / math.Pow(10, float64(exponent(v)))
	return fmt.Sprintf("%.*fe%d", exponent(v)-exponent(step), mantissa, exponent(v))
}
