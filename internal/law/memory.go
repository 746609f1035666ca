package law

import "fmt"

// scalars is how many single values a saved memory starts with.
const scalars = 5

// Reset forgets all readings and writes. The next Step writes.
func (l *Law) Reset() { l.observer.Reset() }

// MemorySize is how many values Save appends.
func (l *Law) MemorySize() int { return scalars + len(l.decision.State) + len(l.trigger.written) }

// Save appends the law's memory to dst. Recordings store it, so its layout is part of their format.
func (l *Law) Save(dst []float64) []float64 {
	t := &l.trigger
	dst = append(dst, number(l.observer.started), number(l.decision.Saturated), t.credit, t.owed, t.elapsed)
	dst = append(dst, l.decision.State...)
	return append(dst, t.written...)
}

// Restore takes the memory that a law of the same controller saved.
func (l *Law) Restore(memory []float64) error {
	if len(memory) != l.MemorySize() {
		return fmt.Errorf("the saved memory has %d values, and this controller's has %d", len(memory), l.MemorySize())
	}
	t := &l.trigger
	l.observer.started, l.decision.Saturated = memory[0] != 0, memory[1] != 0
	t.credit, t.owed, t.elapsed = memory[2], memory[3], memory[4]
	n := copy(l.decision.State, memory[scalars:])
	copy(l.observer.state, l.decision.State)
	copy(t.written, memory[scalars+n:])
	return nil
}

// Inherit carries on from another controller for the same rig, so that a reload does not jolt it: the turn count,
// the rate estimates and the integrators of the same name are kept. The trigger starts afresh.
func (l *Law) Inherit(old *Law) {
	if !old.observer.started {
		l.Reset()
		return
	}
	for i, s := range l.file.States {
		l.decision.State[i] = 0
		if k := old.file.StateIndex(s.Name); k >= 0 {
			l.decision.State[i] = old.decision.State[k]
		}
	}
	copy(l.observer.state, l.decision.State)
	l.observer.started, l.decision.Saturated = true, false
	l.trigger.credit, l.trigger.owed, l.trigger.elapsed = 0, 0, l.trigger.interval
	clear(l.trigger.written)
}

func number(on bool) float64 {
	if on {
		return 1
	}
	return 0
}
