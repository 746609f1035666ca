package law

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"tacet/internal/controller"
)

// Compensator is the recursion of a controller.ObserverLaw, on scaled signals. It is fed what the actuators really
// held, so neither the trigger nor saturation can wind it up.
type Compensator struct {
	// Wanted is the law's u, without limits, as of the last Step.
	Wanted []float64

	law     *controller.ObserverLaw
	preview controller.Matrix // per actuator, the taps in the order of past
	state   []float64         // s, still without the input of the step that is under way
	next    []float64
	past    []float64 // u, newest first, for one step more than the dead time
}

// NewCompensator returns a compensator at rest at zero.
func NewCompensator(l *controller.ObserverLaw) *Compensator {
	m := len(l.C)
	c := &Compensator{
		law: l, Wanted: make([]float64, m), preview: make(controller.Matrix, m),
		state: make([]float64, len(l.A)), next: make([]float64, len(l.A)), past: make([]float64, m*(len(l.Preview)+1)),
	}
	for _, tap := range l.Preview {
		for j := range m {
			c.preview[j] = slices.Concat(c.preview[j], tap[j])
		}
	}
	return c
}

// Start is the first step. It takes the plant to be at rest at z. Any signals past the law's own are ignored.
func (c *Compensator) Start(z []float64) {
	for i, row := range c.law.StartState {
		c.state[i] = dot(row, z)
	}
	for k := range c.past {
		c.past[k] = dot(c.law.StartInput[k%len(c.Wanted)], z)
	}
	c.decide(z)
}

// Resume is Start for a plant that is being kept at z by the input u, whatever load that takes.
func (c *Compensator) Resume(z, u []float64) {
	for j, row := range c.law.StartInput {
		c.Wanted[j] = u[j] - dot(row, z) // the load, for now
	}
	for i, row := range c.law.StartState {
		c.state[i] = dot(row, z) + dot(c.law.LoadState[i], c.Wanted)
	}
	for k := range c.past {
		c.past[k] = u[k%len(u)]
	}
	c.decide(z)
}

// Step takes the signals z at the end of a step over which the input was u.
func (c *Compensator) Step(z, u []float64) {
	copy(c.past[len(u):], c.past)
	copy(c.past, u)
	arriving := c.past[len(c.past)-len(u):]
	for i, row := range c.law.Input {
		c.state[i] += dot(row, arriving)
	}
	c.decide(z)
}

func (c *Compensator) decide(z []float64) {
	l := c.law
	for j, taps := range c.preview {
		c.Wanted[j] = dot(l.C[j], c.state) + dot(l.D[j], z) + floats.Dot(taps, c.past[:len(taps)])
	}
	for i, row := range l.A {
		c.next[i] = dot(row, c.state) + dot(l.B[i], z)
	}
	c.state, c.next = c.next, c.state
}

// dot takes as many entries of v as row has.
func dot(row, v []float64) (sum float64) {
	v = v[:len(row)]
	for k, entry := range row {
		sum += entry * v[k]
	}
	return sum
}
