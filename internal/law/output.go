package law

import (
	"crypto/sha256"
	"math"
	"slices"
	"time"

	"tacet/internal/controller"
	"tacet/internal/ode"
	"tacet/internal/rig"
)

// outputFeedback is the law of method observer.
type outputFeedback struct {
	file        *controller.File
	conditioner *Conditioner
	sampler     *Sampler
	compensator *Compensator
	band        *DeadBand

	identity [sha256.Size]byte
	scratch  []float64 // for a twin's memory

	resuming bool // the next step takes over from another law
	wanted   []float64
	held     []float64
	decision Decision
}

func newOutputFeedback(f *controller.File) (Law, error) {
	sampler, err := NewSampler(f)
	if err != nil {
		return nil, err
	}
	m := len(f.Actuators)
	l := &outputFeedback{
		file: f, conditioner: NewConditioner(f.States, f.Setpoint), sampler: sampler,
		compensator: NewCompensator(&f.Observer.Law), band: NewDeadBand(f, sampler.Signals),
		wanted: make([]float64, m), held: make([]float64, m),
	}
	l.decision = Decision{Input: slices.Clone(f.RestInput), State: l.conditioner.state}
	l.scratch = make([]float64, 0, l.MemorySize())
	l.identity, err = identityOf(f)
	return l, err
}

// NewDeadBand scales a file's trigger. Without a band in the file, the band is zero.
func NewDeadBand(f *controller.File, signals *Signals) *DeadBand {
	b := &DeadBand{Band: make([]float64, len(f.Actuators)), Area: make([]float64, len(f.Actuators)), Moved: make([]float64, len(f.Actuators)),
		Lead: f.Trigger.Lead, TurnLead: f.Trigger.TurnLead, Patience: f.Trigger.Patience}
	for j, a := range f.Actuators {
		room := f.Observer.Room[j]
		if f.Trigger.Kind == rig.DeadBand {
			b.Band[j] = f.Trigger.Band[j] / room
		}
		// The second part covers a float32's rounding.
		b.Rounding = append(b.Rounding, (a.Step/2+1e-7*max(math.Abs(a.Limits[0]), math.Abs(a.Limits[1])))/room)
		b.Low, b.High = append(b.Low, signals.Input(j, a.Limits[0])), append(b.High, signals.Input(j, a.Limits[1]))
	}
	return b
}

func (l *outputFeedback) Step(dt time.Duration, readings, held []float64) *Decision {
	d, n := &l.decision, len(l.file.States)
	disturbances := readings[n : n+len(l.file.MeasuredDisturbances)]
	d.Write, d.Undefined = false, !l.conditioner.usable(readings) || !ode.Finite(disturbances)
	if d.Undefined {
		return d
	}
	seconds := max(dt.Seconds(), 0)
	first := !l.conditioner.started
	l.sampler.Tick(seconds, l.conditioner.Step(seconds, readings), disturbances, held)
	unknown := slices.ContainsFunc(held, math.IsNaN)
	for l.sampler.Next() {
		switch z := l.sampler.Z; {
		case !l.sampler.First:
			l.compensator.Step(z, l.sampler.U)
		case l.resuming && !unknown:
			l.compensator.Resume(z, l.sampler.input)
		default:
			l.compensator.Start(z)
		}
	}
	l.resuming = false
	if d.Undefined = !ode.Finite(l.compensator.Wanted); d.Undefined {
		return d
	}
	d.V, d.Saturated = l.file.BoxLevel(d.State), false
	for j, u := range l.compensator.Wanted {
		l.wanted[j], l.held[j] = min(max(u, l.band.Low[j]), l.band.High[j]), l.sampler.Input(j, held[j])
		d.Saturated = d.Saturated || l.wanted[j] != u
	}
	l.decide(seconds, first || unknown)
	return d
}

// decide fills in the decision's Write, Error, Threshold and Input.
func (l *outputFeedback) decide(dt float64, forced bool) {
	d, t := &l.decision, &l.file.Trigger
	d.Threshold = 1
	if d.Error, d.Write = l.band.Watch(dt, l.wanted, l.held); t.Kind != rig.DeadBand {
		d.Error, d.Threshold = l.band.Elapsed, periodicInterval(l.file)
		d.Write = t.Every <= 1 || d.Error > d.Threshold
	}
	for j, u := range l.wanted {
		if d.Write && !forced {
			u = l.band.Target(j, u, l.held[j], d.Error) // without a band, that is u
		}
		d.Input[j] = l.command(j, u)
	}
	if d.Write = d.Write || forced; d.Write {
		l.band.Written()
	}
}

// command gives a limit exactly, which scaling back would miss by a rounding error.
func (l *outputFeedback) command(actuator int, u float64) float64 {
	switch limits := &l.file.Actuators[actuator].Limits; {
	case u <= l.band.Low[actuator]:
		return limits[0]
	case u >= l.band.High[actuator]:
		return limits[1]
	}
	return l.sampler.Command(actuator, u)
}
