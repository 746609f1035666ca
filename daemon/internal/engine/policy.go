package engine

import (
	"math"
	"time"

	"tacet/internal/controller"
	"tacet/internal/law"
	"tacet/internal/rig"
)

// Decider chooses the inputs. The contract is that of law.Law, and neither method may allocate.
type Decider interface {
	Step(dt time.Duration, readings, held []float64) *law.Decision
	Reset()
}

// Policy is a decider made ready to run, with what its certificate assumes.
type Policy struct {
	Decider
	law    *law.Law // nil for an experiment
	memory []float64
	level  float64
	maxAge time.Duration
}

// Controlling prepares a controller file.
func Controlling(file *controller.File) (*Policy, error) {
	l, err := law.New(file)
	if err != nil {
		return nil, err
	}
	p := &Policy{
		Decider: l, law: l, memory: make([]float64, 0, l.MemorySize()),
		level: math.Inf(1), maxAge: controller.Duration(file.Age()),
	}
	if file.Certificate.Level != nil {
		p.level = *file.Certificate.Level
	}
	return p, nil
}

// Experimenting puts any decider in the law's place, under the same trips and the same safe stop.
func Experimenting(decider Decider, r *rig.Rig) *Policy {
	return &Policy{Decider: decider, level: math.Inf(1), maxAge: r.Period + r.Delay}
}

func (p *Policy) save() []float64 {
	if p.law == nil {
		return nil
	}
	return p.law.Save(p.memory)
}

func (p *Policy) takeOver(old *Policy) {
	if p.law != nil && old.law != nil {
		p.law.Inherit(old.law)
	}
}
