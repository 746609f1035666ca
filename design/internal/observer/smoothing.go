package observer

import (
	"math"
	"slices"

	"tacet/internal/controller"
)

// smoothed puts a first-order lag before each measured disturbance whose noise, fed forward, would be more than this
// at some input. noise has the standard deviation of each.
func smoothed(l *controller.ObserverLaw, outputs int, noise []float64, most float64) *controller.ObserverLaw {
	const slowest = 0.01
	for k, deviation := range noise {
		passed := 0.0
		for _, row := range l.D {
			passed = max(passed, math.Abs(row[outputs+k])*deviation)
		}
		// A lag that takes the share α of each reading keeps α/(2 − α) of white noise's variance.
		if kept := most * most / (passed * passed); kept < 1 {
			l = withLag(l, outputs+k, max(2*kept/(1+kept), slowest))
		}
	}
	return l
}

// withLag gives the law one more state, which takes this share of a signal at each step and stands in for it.
func withLag(l *controller.ObserverLaw, signal int, share float64) *controller.ObserverLaw {
	rewire := func(onState, onSignals controller.Matrix) (_, _ controller.Matrix) {
		onState, onSignals = onState.Clone(), onSignals.Clone()
		for i, row := range onSignals {
			onState[i] = append(onState[i], (1-share)*row[signal])
			row[signal] *= share
		}
		return onState, onSignals
	}
	pick, none := make([]float64, len(l.D[0])), make([]float64, len(l.D))
	pick[signal] = 1
	extend := func(m controller.Matrix, row []float64) controller.Matrix { return append(slices.Clip(m), row) }
	lagged := *l
	lagged.A, lagged.B = rewire(extend(l.A, make([]float64, len(l.A))), extend(l.B, pick))
	lagged.C, lagged.D = rewire(l.C, l.D)
	lagged.Input, lagged.StartState, lagged.LoadState = extend(l.Input, none), extend(l.StartState, pick), extend(l.LoadState, none)
	return &lagged
}
