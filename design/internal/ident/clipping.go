package ident

import (
	"fmt"
	"math"
	"slices"

	"tacet/internal/words"
)

// withoutClipping cuts out of the runs the steps in which a sensor is at the end of its range, since they say nothing
// of the plant. Such a stretch is at the logs' extreme, is entered from elsewhere, outlasts any that the sensor's
// resolution explains, and ignores an input that moves.
func (m *Model) withoutClipping() {
	const byChance, leastLength = 1e-6, 8
	for _, i := range m.File.Sensors() {
		for _, extreme := range m.Range[i] {
			shortest := max(math.Log(byChance)/math.Log(repeatShare(m.runs, i, extreme)), leastLength)
			var kept []recorded
			for _, run := range m.runs {
				kept = append(kept, run.cutAt(i, extreme, shortest)...)
			}
			if left := stepsOf(kept); left < m.Steps && left >= max(m.Steps/3, leastSteps) {
				m.Notes = append(m.Notes, fmt.Sprintf("%s of the data were left out, because %s is stuck at %g there",
					words.Percent(1-float64(left)/float64(m.Steps)), m.File.States[i].Name, extreme))
				m.runs, m.Steps = kept, left
			}
		}
	}
}

func stepsOf(runs []recorded) (steps int) {
	for _, run := range runs {
		steps += run.steps()
	}
	return steps
}

// repeatShare is how often a reading that is not at the extreme equals the one before it.
func repeatShare(runs []recorded, state int, extreme float64) float64 {
	repeats, all := 1.0, 2.0
	for _, run := range runs {
		for k, value := range run.values[state][1:] {
			if value != extreme {
				if all++; value == run.values[state][k] {
					repeats++
				}
			}
		}
	}
	return repeats / all
}

func (r recorded) cutAt(state int, extreme, shortest float64) (parts []recorded) {
	values, begin := r.values[state], 0
	keep := func(end int) {
		if end-begin > shortestRun {
			parts = append(parts, r.slice(begin, end))
		}
	}
	for from := 1; from < len(values); from++ {
		if values[from] != extreme || values[from-1] == extreme {
			continue
		}
		to := from
		for to < len(values) && values[to] == extreme {
			to++
		}
		if float64(to-from) >= shortest && r.slice(from, to).inputsMove() {
			keep(from)
			begin = to
		}
	}
	if begin == 0 {
		return []recorded{r}
	}
	keep(len(values))
	return parts
}

// inputsMove reports whether some input changes on most steps.
func (r recorded) inputsMove() bool {
	return slices.ContainsFunc(r.commands, func(commands []float64) bool {
		return 2*len(slices.Compact(slices.Clone(commands))) > len(commands) || commands[len(commands)/4] != commands[len(commands)/2]
	})
}

func (r recorded) slice(from, to int) (part recorded) {
	for _, column := range r.values {
		if column != nil {
			column = column[from:to]
		}
		part.values = append(part.values, column)
	}
	for _, column := range r.commands {
		part.commands = append(part.commands, column[from:to])
	}
	return part
}
