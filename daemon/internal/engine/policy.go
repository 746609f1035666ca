package engine

import (
	"math"
	"time"

	"tacet/daemon/internal/experiment"
	"tacet/internal/controller"
	"tacet/internal/law"
	"tacet/internal/rig"
)

// decider chooses the inputs. The contract is that of law.Law, and neither method may allocate.
type decider interface {
	Step(dt time.Duration, readings, held []float64) *law.Decision
	Reset()
}

// Policy is a decider made ready to run, with what its certificate assumes.
type Policy struct {
	decider
	law    law.Law // nil for an experiment
	memory []float64
	level  float64
	maxAge time.Duration
	period time.Duration // the part of maxAge that the first write may not use
}

// Controlling prepares a controller file.
func Controlling(file *controller.File) (*Policy, error) {
	l, err := law.New(file)
	if err != nil {
		return nil, err
	}
	p := &Policy{
		decider: l, law: l, memory: make([]float64, 0, l.MemorySize()),
		level: math.Inf(1), maxAge: controller.Duration(file.LoopAge()), period: controller.Duration(file.Period),
	}
	if file.Certificate.Level != nil {
		p.level = *file.Certificate.Level
	}
	return p, nil
}

// NewPolicy prepares the controller or, when there is a plan, puts that experiment in the law's place, under the
// same trips and the same safe stop.
func NewPolicy(r *rig.Rig, file *controller.File, plan *experiment.Plan) (*Policy, error) {
	if plan == nil {
		return Controlling(file)
	}
	decider, err := experiment.New(r, *plan)
	if err != nil {
		return nil, err
	}
	return &Policy{decider: decider, level: math.Inf(1), maxAge: r.Period + r.Delay}, nil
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
