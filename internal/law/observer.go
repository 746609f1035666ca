package law

import (
	"math"
	"slices"

	"tacet/internal/controller"
)

// Observer turns readings into states: it unwraps angles and counters, and estimates rate_of states.
// The fit runs the same code over a log.
type Observer struct {
	states   []controller.State
	setpoint []float64
	source   []int // per state: the state that it is the rate of, or -1

	started  bool
	state    []float64
	previous []float64
}

// NewObserver returns an observer for a rig's states.
func NewObserver(states []controller.State, setpoint []float64) *Observer {
	n := len(states)
	o := &Observer{
		states: states, setpoint: setpoint,
		source: make([]int, n), state: make([]float64, n), previous: make([]float64, n),
	}
	for i, s := range states {
		o.source[i] = slices.IndexFunc(states, func(other controller.State) bool { return other.Name == s.RateOf })
	}
	return o
}

// Reset forgets all readings.
func (o *Observer) Reset() { o.started = false }

// Step takes finite readings, dt seconds after the last ones, and returns the state, which is valid until the
// next call. The entries of rate_of states are ignored. A wrapping state starts on the turn nearest its
// set-point and is continuous from then on. A rate starts at zero.
func (o *Observer) Step(dt float64, readings []float64) []float64 {
	if !o.started {
		copy(o.state, o.setpoint)
	}
	copy(o.previous, o.state)
	for i := range o.states {
		if o.source[i] >= 0 {
			continue
		}
		o.state[i] = readings[i]
		if span := o.states[i].Wrap; span > 0 {
			o.state[i] -= span * math.Round((readings[i]-o.previous[i])/span)
		}
	}
	for i, source := range o.source {
		switch {
		case source < 0:
		case !o.started:
			o.state[i] = 0
		default:
			o.state[i] = Smooth(o.state[i], o.state[source]-o.previous[source], o.states[i].Filter, dt)
		}
	}
	o.started = true
	return o.state
}

// Smooth is one step of the rate filter: a first-order lag, by backward Euler, on a signal whose integral over
// the last dt is given. For a rate, that integral is the change in the reading.
func Smooth(output, integral, timeConstant, dt float64) float64 {
	if timeConstant+dt <= 0 {
		return output
	}
	return (timeConstant*output + integral) / (timeConstant + dt)
}
