package sim

import (
	"context"
	"math"
	"slices"

	"tacet/internal/controller"
	"tacet/internal/law"
)

// polled is a run of the real law.
type polled struct {
	*run
	law law.Law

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
	decider, err := law.New(r.file)
	if err != nil {
		return err
	}
	p := &polled{
		run: r, law: decider, held: slices.Repeat([]float64{math.NaN()}, len(r.input)),
		readings: make([]float64, r.file.RigStates()+len(r.file.MeasuredDisturbances)),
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

// decide is one tick: read, run the law, and send what it asks for.
func (p *polled) decide() {
	p.plant.read(p.readings)
	d := p.law.Step(controller.Duration(p.file.Period), p.readings, p.held)
	if d.Undefined {
		p.result.Ending = Escaped
		return
	}
	n := p.file.RigStates()
	copy(p.x[n:], d.State[n:]) // the integrators are the law's own
	if d.Write {
		p.send(d.Input)
		p.result.Saturated = p.result.Saturated || d.Saturated
	}
	if p.Watch != nil {
		p.Watch(&Sample{p.now, p.x, p.held, d.Write, p.plant.level(), d.Error, d.Threshold})
	}
}

func (p *polled) send(input []float64) {
	for j, u := range input {
		p.held[j] = clamp(p.file.Actuators[j], quantise(u, p.file.Actuators[j].Step))
	}
	var buffer []float64
	if last := len(p.spare) - 1; last >= 0 {
		buffer, p.spare = p.spare[last], p.spare[:last]
	}
	p.inFlight = append(p.inFlight, command{p.now + p.plant.delay(), append(buffer[:0], p.held...)})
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
		p.steps += p.plant.advance(p.now, stop)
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
