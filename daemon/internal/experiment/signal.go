package experiment

import (
	"math"
	"math/rand/v2"
)

// signal is one actuator's excitation, within ±1. Time is counted in holds, and never goes back until restart.
type signal interface {
	at(holds float64) float64
	restart()
}

// signals makes the signal of actuator j of m. No two actuators' signals move together, so that the
// fit can tell their effects apart.
var signals = map[string]func(seed uint64, j, m int) signal{
	"random": newRandomLevels, "steps": newSteps, "multisine": newMultisine,
}

// randomLevels stays at each level for one to four holds. Levels between the extremes are what shows
// the shape of a nonlinear term.
type randomLevels struct {
	start, source rand.PCG
	random        *rand.Rand
	level, until  float64
}

func newRandomLevels(seed uint64, j, _ int) signal {
	s := &randomLevels{start: *rand.NewPCG(seed, uint64(j))}
	s.random = rand.New(&s.source)
	s.restart()
	return s
}

func (s *randomLevels) restart() { s.source, s.until = s.start, 0 }

func (s *randomLevels) at(holds float64) float64 {
	for holds >= s.until {
		s.level = 2*s.random.Float64() - 1
		s.until += math.Pow(4, s.random.Float64())
	}
	return s.level
}

// staircase starts at half height, so that a rig that dislikes it can be stopped in time.
var staircase = [...]float64{0.5, 0, -0.5, 0, 1, 0, -1, 0, 1, -1}

// steps moves one actuator at a time through the staircase, with steps of one hold, then two, then four.
type steps struct{ actuator, actuators int }

func newSteps(_ uint64, j, m int) signal { return steps{j, m} }

func (steps) restart() {}

func (s steps) at(holds float64) float64 {
	round := float64(len(staircase) * s.actuators)
	holds = math.Mod(holds, (1+2+4)*round)
	for holds >= round {
		holds = (holds - round) / 2
	}
	if step := int(holds); step/len(staircase) == s.actuator {
		return staircase[step%len(staircase)]
	}
	return 0
}

// harmonics are the multisine's frequencies, in cycles per basePeriod holds.
var harmonics = [...]int{1, 2, 3, 5, 7, 9, 12, 15, 18, 21}

const (
	basePeriod = 64
	fadeIn     = 2 // holds
)

// multisine is a sum of sines. Each actuator has its own frequencies, between those of the others.
type multisine struct {
	speeds, phases [len(harmonics)]float64
	peak           float64
}

// newMultisine tries several sets of phases, and keeps the one with the lowest peak, which puts the most
// power within the amplitude.
func newMultisine(seed uint64, j, m int) signal {
	const tries, samplesPerHold = 16, 16
	random := rand.New(rand.NewPCG(seed, uint64(j)))
	best := multisine{peak: math.Inf(1)}
	for range tries {
		var s multisine
		for k, harmonic := range harmonics {
			s.speeds[k] = 2 * math.Pi * float64(harmonic*m+j) / float64(basePeriod*m)
			s.phases[k] = 2 * math.Pi * random.Float64()
		}
		for i := range basePeriod * m * samplesPerHold {
			s.peak = max(s.peak, math.Abs(s.sum(float64(i)/samplesPerHold)))
		}
		if s.peak < best.peak {
			best = s
		}
	}
	return &best
}

func (*multisine) restart() {}

func (s *multisine) sum(holds float64) float64 {
	sum := 0.0
	for k, speed := range s.speeds {
		sum += math.Sin(speed*holds + s.phases[k])
	}
	return sum
}

func (s *multisine) at(holds float64) float64 {
	return min(holds/fadeIn, 1) * min(max(s.sum(holds)/s.peak, -1), 1)
}
