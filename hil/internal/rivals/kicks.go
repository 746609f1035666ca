package rivals

import (
	"math/rand/v2"
	"time"

	"tacet/hil/internal/emulator"
	"tacet/internal/rig"
)

// Beat is the time scale of a rig's demonstration: the time constant that its design asks for, or a second if that is less.
func Beat(r *rig.Rig) time.Duration {
	return max(time.Second, time.Duration(float64(time.Second)/r.Design.Decay).Round(100*time.Millisecond))
}

// StandardRun is long enough for the start and three kicks to die away.
func StandardRun(r *rig.Rig) time.Duration { return 10 * Beat(r) }

// Kick gives each state the jump that the plant file names. Kicks alternate in direction by their number.
func Kick(e *emulator.Emulator, number int) {
	for i, state := range e.Spec.States {
		e.Plant.Kick(i, state.Kick*float64(1-number%2*2))
	}
}

// Schedule calls kick every three beats, beginning after two and a half seconds. Each time is shifted at random,
// or a round period would be flattered by writing just after every kick.
func Schedule(e *emulator.Emulator, seed uint64, kick func()) {
	const lead = 2500 * time.Millisecond
	beat, random := Beat(e.Rig), rand.New(rand.NewPCG(seed, 0))
	e.After(lead, func() {
		e.Every(3*beat, func() bool {
			e.After(time.Duration(random.Int64N(int64(beat/2))), kick)
			return true
		})
	})
}
