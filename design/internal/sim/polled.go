package sim

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"tacet/internal/controller"
	"tacet/internal/law"
	"tacet/internal/ode"
)

// polled is a run of the real law.
type polled struct {
	*run
	law     law.Law
	stepper *ode.Stepper
	maxStep float64
	random  *rand.Rand

	readings []float64
	held     []float64 // the last command sent
	inFlight []command // sent, but not acting yet
	spare    [][]float64
}

// command is a write on its way to the actuators.
type command struct {
	arrives float64
	input   []float64
}

func (r *run) poll(ctx context.Context) error {
	p, err := newPolled(r)
	if err != nil {
		return err
	}
	p.applyKicks()
	for tick := 0; !p.ended(); tick++ {
		if err := interrupted(ctx, tick); err != nil {
			return err
		}
		if p.decide(); p.result.Ending != "" {
			break
		}
		next := float64(tick+1) * p.file.Period
		if next > p.scenario.Length-1e-6*p.file.Period { // rounding must not add a tick
			next = p.scenario.Length
		}
		p.advance(next)
	}
	return nil
}

func newPolled(r *run) (*polled, error) {
	decider, err := law.New(r.file)
	if err != nil {
		return nil, err
	}
	const stepsPerTimeConstant, maxStepsPerTick = 4, 1000
	p := &polled{
		run: r, law: decider, stepper: ode.New(len(r.y), r.flow),
		maxStep:  max(1/(stepsPerTimeConstant*r.fastestRate(r.scenario, false)), r.file.Period/maxStepsPerTick),
		random:   rand.New(rand.NewPCG(r.scenario.Seed, 1)),
		readings: make([]float64, r.file.RigStates()),
		held:     slices.Repeat([]float64{math.NaN()}, len(r.input)),
	}
	if proof := r.file.Certificate.SampledProof; proof != nil {
		copy(r.input, proof.Assumptions.StartInput)
	}
	return p, nil
}

// decide is one tick: read, run the law, and send what it asks for.
func (p *polled) decide() {
	for i := range p.readings {
		p.readings[i] = p.read(i)
	}
	d := p.law.Step(controller.Duration(p.file.Period), p.readings, p.held)
	if d.Undefined {
		p.result.Ending = Escaped
		return
	}
	copy(p.x[len(p.readings):], d.State[len(p.readings):]) // the integrators are the law's own
	if d.Write {
		p.send(d.Input)
		p.result.Saturated = p.result.Saturated || d.Saturated
	}
	if p.Watch != nil {
		p.Watch(&Sample{p.now, p.x, p.held, d.Write, p.lyapunov(p.x), d.Error, d.Threshold})
	}
}

// read is a sensor. Its noise is normal but cut off, so that with the rounding it has the size that the design
// found in the data, and stays within the bound that the certificate allows for.
func (p *polled) read(state int) float64 {
	value, step := p.x[state], p.file.States[state].Step
	if proof := p.file.Certificate.SampledProof; proof != nil && proof.Assumptions.Noise[state] > step/2 {
		rms, bound := proof.Assumptions.NoiseRMS[state], proof.Assumptions.Noise[state]-step/2
		deviation := math.Sqrt(max(rms*rms-step*step/12, 0))
		value += min(max(deviation*p.random.NormFloat64(), -bound), bound)
	}
	return quantise(value, step)
}

func (p *polled) send(input []float64) {
	for j, u := range input {
		p.held[j] = p.clamp(j, quantise(u, p.file.Actuators[j].Step))
	}
	var buffer []float64
	if last := len(p.spare) - 1; last >= 0 {
		buffer, p.spare = p.spare[last], p.spare[:last]
	}
	p.inFlight = append(p.inFlight, command{p.now + p.file.Delay, append(buffer[:0], p.held...)})
	p.countWrite(true)
}

// advance moves the plant on to end, through the commands that arrive and the kicks on the way.
func (p *polled) advance(end float64) {
	rounding := 1e-6 * p.file.Period // a delay of whole periods must not split a step
	for p.now < end {
		for len(p.inFlight) > 0 && p.inFlight[0].arrives <= p.now+rounding {
			copy(p.input, p.inFlight[0].input)
			p.spare = append(p.spare, p.inFlight[0].input)
			p.inFlight = p.inFlight[1:]
		}
		stop := min(end, p.nextKick())
		if len(p.inFlight) > 0 && p.inFlight[0].arrives < stop-rounding {
			stop = p.inFlight[0].arrives
		}
		p.stepper.Advance(p.y, stop-p.now, p.maxStep)
		p.steps += 1 + int((stop-p.now)/p.maxStep)
		p.now = stop
		p.applyKicks()
	}
}

func quantise(v, step float64) float64 {
	if step == 0 {
		return v
	}
	return step * math.Round(v/step)
}
