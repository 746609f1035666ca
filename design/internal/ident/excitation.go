package ident

import (
	"fmt"
	"math"
	"slices"

	"tacet/design/internal/claim"
	"tacet/internal/words"
)

const recordAdvice = "`tacet record` adds a signal of its own to each actuator"

func tooShort(m *Model) error {
	return claim.Refuse(claim.Excitation,
		fmt.Sprintf("the logs are too short: they have %s of %s without gaps", words.Count(m.Steps, "step"), words.Seconds(m.File.Observer.Step)),
		"record a longer log, of several hundred rows and ten times the plant's slowest response")
}

func undefinedTerm(term string) error {
	return claim.Refuse(claim.Library, term+" is undefined in the logs, even within the region", "remove the term, or narrow the region")
}

func (m *Model) everySignalMoves() error {
	f := m.File
	for j, ends := range m.Commanded {
		if ends[0] == ends[1] {
			return claim.Refuse(claim.Excitation, fmt.Sprintf("%s stays at %g throughout the logs, so they cannot show what it does", f.Actuators[j].Name, ends[0]),
				"record a log in which it moves; "+recordAdvice)
		}
	}
	for _, i := range f.Sensors() {
		if ends := m.Range[i]; ends[0] == ends[1] {
			return claim.Refuse(claim.Excitation, fmt.Sprintf("%s stays at %g throughout the logs", f.States[i].Name, ends[0]),
				"check its sensor and its column, and record a log in which it moves")
		}
	}
	return nil
}

// checkExcitation refuses logs in which the inputs are feedback alone, or do nothing.
func (m *Model) checkExcitation() error {
	for j, a := range m.File.Actuators {
		if m.feedbackAlone(j) {
			return claim.Refuse(claim.Excitation,
				fmt.Sprintf("%s follows from the readings alone, so the logs show the controller that ran and not the plant", a.Name),
				"record again with a signal added to the feedback, or with a set-point that moves; "+recordAdvice)
		}
	}
	l, g := m.layout(), total(m.grams)
	n, targets := len(l.poles), span(l.filters()+1, l.outputs)
	all := span(0, l.filters()+1)
	without := slices.Delete(slices.Clone(all), l.outputs*n, (l.outputs+l.inputs)*n)
	if rows := float64(g.rows); regress(g, without, targets).information(rows) <= regress(g, all, targets).information(rows) {
		return claim.Refuse(claim.Excitation, "the logs show no effect of the actuators on the readings",
			"check that the columns are the right ones, and that the actuators were connected",
			"record with a larger signal, and hold each value for longer")
	}
	return nil
}

// feedbackAlone reports whether a filter of the present and past readings explains an input, and even the part of
// it that its own past does not. A signal of its own, however smooth, would leave one of the two unexplained.
func (m *Model) feedbackAlone(input int) bool {
	const ofSize, ofSurprise = 0.01, 0.1
	ny := m.Outputs()
	runs := make([]series, len(m.series))
	for r, run := range m.series {
		runs[r] = slices.Concat(run[:ny], run[ny+m.Inputs():], series{run[ny+input]})
	}
	// Lags up to the length of the log stand in for an integrator.
	poles := structure{filters: mostFilters, octaves: int(math.Log2(float64(m.Steps)))}.poles()
	poles = append(poles[:min(len(poles), m.Steps/10/len(runs[0])+2)], 0, 0, 1-1e-7)
	l := layout{signals: len(runs[0]), present: len(runs[0]), poles: poles, stride: 1 + m.Steps/(2*searchRows)}
	g := accumulate(runs, l, 1)[0]
	others, target := l.filters()-len(poles), []int{l.columns() - 1}
	residual := func(regressors ...[]int) float64 {
		if fitted := regress(g, slices.Concat(regressors...), target); fitted != nil {
			return math.Sqrt(math.Abs(fitted.noise.At(0, 0)))
		}
		return math.NaN()
	}
	left := residual(span(0, others), span(l.filters(), l.present))
	return left < ofSize*residual([]int{l.filters()}) && left < ofSurprise*residual(span(others, len(poles)+1))
}
