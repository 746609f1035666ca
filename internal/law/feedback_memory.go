package law

import "tacet/internal/controller"

// scalars is how many single values a stateFeedback's saved memory starts with.
const scalars = 5

func (l *stateFeedback) Reset() { l.conditioner.Reset() }

func (l *stateFeedback) MemorySize() int {
	return scalars + len(l.decision.State) + len(l.trigger.written)
}

func (l *stateFeedback) Save(dst []float64) []float64 {
	t := &l.trigger
	dst = append(dst, number(l.conditioner.started), number(l.decision.Saturated), t.credit, t.owed, t.elapsed)
	dst = append(dst, l.decision.State...)
	return append(dst, t.written...)
}

func (l *stateFeedback) Restore(memory []float64) error {
	if err := checkMemory(l, memory); err != nil {
		return err
	}
	t := &l.trigger
	l.conditioner.started, l.decision.Saturated = memory[0] != 0, memory[1] != 0
	t.credit, t.owed, t.elapsed = memory[2], memory[3], memory[4]
	n := copy(l.decision.State, memory[scalars:])
	copy(l.conditioner.state, l.decision.State)
	copy(t.written, memory[scalars+n:])
	return nil
}

// Inherit keeps the turn count, the rate estimates and the integrators of the same name. The trigger starts afresh.
func (l *stateFeedback) Inherit(old Law) {
	file, decision := old.latest()
	if decision == nil {
		l.Reset()
		return
	}
	inheritStates(l.decision.State, l.file, file, decision)
	copy(l.conditioner.state, l.decision.State)
	l.conditioner.started, l.decision.Saturated = true, false
	l.trigger.credit, l.trigger.owed, l.trigger.elapsed = 0, 0, l.trigger.interval
	clear(l.trigger.written)
}

func (l *stateFeedback) latest() (*controller.File, *Decision) {
	if !l.conditioner.started {
		return l.file, nil
	}
	return l.file, &l.decision
}
