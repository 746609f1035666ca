// Package law makes each tick's decision: readings and time in, an input and whether to write it out.
// The daemon, the simulator, replay and the scenarios all run this code. Nothing allocates after New.
package law

import (
	"fmt"
	"time"

	"tacet/internal/controller"
)

// Decision is the result of one tick.
type Decision struct {
	Write bool
	Input []float64 // what the law wants, or what it writes, within the actuators' limits
	State []float64 // the rig's states, then the integrators
	V     float64   // the state is in the certified region while this is at most the certificate's level

	Error, Threshold float64 // the trigger fires when Error exceeds Threshold
	Saturated        bool

	// Undefined means that a reading or the law's value is not finite. Write is then false, and the rig
	// must be made safe.
	Undefined bool
}

// Law is a controller with its memory. It is not safe for concurrent use.
type Law interface {
	// Step decides one tick, dt after the previous one. readings has an entry for each of the rig's states, of which
	// those of rate_of states are ignored, and then for each measured disturbance. held is what each actuator holds
	// or was last sent, after rounding; NaN means unknown and forces a write. The caller must carry out each write.
	// The result is valid until the next call.
	Step(dt time.Duration, readings, held []float64) *Decision
	// Reset forgets all readings and writes. The next Step writes.
	Reset()
	// Inherit carries on from another controller for the same rig, so that a reload does not jolt it.
	Inherit(old Law)

	// Save appends the law's memory, MemorySize values, to dst. Recordings store it, so its layout is part of their format.
	Save(dst []float64) []float64
	MemorySize() int
	// Restore takes the memory that a law of the same controller saved.
	Restore(memory []float64) error

	// latest returns the file and the last decision, which is nil before the first.
	latest() (*controller.File, *Decision)
}

// New prepares a controller file to run. It does not check the certificate.
func New(f *controller.File) (Law, error) {
	if err := f.CheckShape(); err != nil {
		return nil, err
	}
	if f.Observer != nil {
		return newOutputFeedback(f)
	}
	return newStateFeedback(f)
}

func checkMemory(l Law, memory []float64) error {
	if len(memory) != l.MemorySize() {
		return fmt.Errorf("the saved memory has %d values, and this controller's has %d", len(memory), l.MemorySize())
	}
	return nil
}

// inheritStates copies the states that f shares by name with an old law's last decision, and clears the others.
func inheritStates(state []float64, f, oldFile *controller.File, old *Decision) {
	for i, s := range f.States {
		state[i] = 0
		if k := oldFile.StateIndex(s.Name); k >= 0 {
			state[i] = old.State[k]
		}
	}
}

func number(on bool) float64 {
	if on {
		return 1
	}
	return 0
}
