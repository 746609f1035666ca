package sim

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"tacet/internal/controller"
	"tacet/internal/exit"
	"tacet/internal/ode"
)

// Scenario is what happens to the plant. Policies and candidate designs are compared on the same one.
type Scenario struct {
	Start  []float64 `json:"start"` // one value per state of the controller
	Kicks  []Kick    `json:"kicks"` // in order of time
	Length float64   `json:"length"`
	Seed   uint64    `json:"seed"` // of the sensor noise
}

// Kick is a sudden change of state.
type Kick struct {
	At   float64   `json:"at"`
	Jump []float64 `json:"jump"`
}

// The shape of the default scenario.
const (
	defaultKicks    = 3
	settling        = 5   // time constants from one kick to the next
	startSize       = 0.8 // as a share of the way to the certified boundary
	kickSize        = 0.5
	minDefaultTicks = 200
	maxDefaultTicks = 400_000
)

// Limits on a scenario.
const (
	MaxTicks = 10_000_000 // its length, in periods
	MaxStart = 1e6        // the distance of its start from the set-point, in regions
)

// DefaultScenario returns a run that suits the controller: a start and a few kicks inside the certified region,
// each with time to die away.
func DefaultScenario(f *controller.File, seed uint64) (Scenario, error) {
	return NewScenario(f, seed, 0, -1)
}

// NewScenario is DefaultScenario with a given length, unless it is 0, and number of kicks, unless it is negative.
func NewScenario(f *controller.File, seed uint64, length float64, kicks int) (Scenario, error) {
	m, err := newModel(f)
	if err != nil {
		return Scenario{}, err
	}
	stretch := settling / m.decay()
	if length == 0 {
		stretches := max(kicks+1, 2) // a shorter run would hide a slow instability
		if kicks < 0 {
			stretches = defaultKicks + 1
		}
		ticks := float64(stretches) * stretch / f.Period
		length = math.Round(twoDigits(min(max(ticks, minDefaultTicks), maxDefaultTicks))) * f.Period
	}
	if kicks < 0 { // as many as leave each at least half of its time to die away
		kicks = int(min(max(2*length/stretch-1, 0), defaultKicks))
	}

	random := rand.New(rand.NewPCG(seed, 0))
	level := m.usableLevel()
	sc := Scenario{Length: length, Seed: seed, Start: m.resize(m.startDirection(random), startSize*startSize*level)}
	floats.Add(sc.Start, f.Setpoint)
	sc.Kicks = make([]Kick, kicks)
	for k := range sc.Kicks {
		// Evenly spaced kicks would favour the periods that divide their spacing.
		at := length * (float64(k+1) + 0.1*(random.Float64()-0.5)) / float64(kicks+1)
		sc.Kicks[k] = Kick{at, m.resize(m.kickDirection(random), kickSize*kickSize*level)}
		if k > 0 && floats.Dot(sc.Kicks[k].Jump, sc.Kicks[k-1].Jump) > 0 { // try both sides of the set-point
			floats.Scale(-1, sc.Kicks[k].Jump)
		}
	}
	return sc, sc.check(f)
}

func twoDigits(v float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(v))-1)
	return unit * math.Round(v/unit)
}

func (sc Scenario) check(f *controller.File) error {
	misfit := func(x []float64) bool { return len(x) != len(f.States) || !ode.Finite(x) }
	switch {
	case misfit(sc.Start) || slices.ContainsFunc(sc.Kicks, func(k Kick) bool { return misfit(k.Jump) }):
		return exit.Errorf(exit.BadInput, "the start and each kick need a finite value for all %d states", len(f.States))
	case !slices.IsSortedFunc(sc.Kicks, func(a, b Kick) int { return cmp.Compare(a.At, b.At) }):
		return exit.Errorf(exit.BadInput, "the kicks are not in order of time")
	case !(sc.Length >= f.Period) || sc.Length > MaxTicks*f.Period:
		return exit.Errorf(exit.BadInput, "cannot simulate %g s: choose a length from one period (%g s) up to %g s",
			sc.Length, f.Period, MaxTicks*f.Period)
	}
	return nil
}

// usableLevel is the largest level of V that is certified, saturates nothing, and lies within the regions.
func (m *model) usableLevel() float64 {
	level := math.Inf(1)
	if certified := m.file.Certificate.Level; certified != nil && *certified > 0 {
		level = *certified
	}
	if proof := m.file.Certificate.PaperProof; proof != nil && proof.UnsaturatedLevel > 0 {
		level = min(level, proof.UnsaturatedLevel)
	}
	var inverse mat.Dense
	_ = inverse.Inverse(m.file.Lyapunov.Dense()) // units alone can make it ill-conditioned
	for i, s := range m.file.States {
		if s.IntegralOf == "" {
			level = min(level, Scale(s)*Scale(s)/math.Abs(inverse.At(i, i)))
		}
	}
	return level
}

// resize scales a displacement so that V has the given value there.
func (m *model) resize(direction []float64, value float64) []float64 {
	if v := m.lyapunov(floats.AddTo(make([]float64, m.n), m.file.Setpoint, direction)); v > 0 {
		floats.Scale(math.Sqrt(value/v), direction)
	}
	return direction
}

// startDirection draws evenly from the boundary of a level set of V. Integrators and estimated rates stay at rest,
// which is where the law starts them.
func (m *model) startDirection(random *rand.Rand) []float64 {
	var free []int
	for i, s := range m.file.States {
		if s.IntegralOf == "" && s.RateOf == "" {
			free = append(free, i)
		}
	}
	block, draw := mat.NewSymDense(len(free), nil), mat.NewVecDense(len(free), nil)
	for a, i := range free {
		draw.SetVec(a, random.NormFloat64())
		for b, k := range free {
			block.SetSym(a, b, m.file.Lyapunov[i][k])
		}
	}
	var factor mat.Cholesky
	if factor.Factorize(block) {
		_ = draw.SolveVec(factor.RawU(), draw) // poor conditioning only makes the draw uneven
	}
	direction := make([]float64, m.n)
	for a, i := range free {
		direction[i] = draw.AtVec(a)
	}
	return direction
}

// kickDirection is the effect of an impulse through the actuators, as a knock on the rig would have.
// An integrator cannot jump, and nor can a state whose rate is another state.
func (m *model) kickDirection(random *rand.Rand) []float64 {
	direction := make([]float64, m.n)
	for j, a := range m.file.Actuators {
		impulse := random.NormFloat64() * (a.Limits[1] - a.Limits[0])
		for i, s := range m.file.States {
			hasRate := slices.ContainsFunc(m.file.States, func(o controller.State) bool { return o.RateOf == s.Name })
			if s.IntegralOf == "" && !hasRate {
				direction[i] += m.file.Model.B[i][j] * impulse
			}
		}
	}
	if size := floats.Norm(direction, 2); size > 0 && !math.IsInf(size, 0) {
		floats.Scale(1/size, direction)
		return direction
	}
	return m.startDirection(random)
}
