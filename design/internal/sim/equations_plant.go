package sim

import (
	"fmt"
	"math"
	"math/rand/v2"

	"tacet/internal/controller"
	"tacet/internal/ode"
	"tacet/internal/words"
)

// integrated is the plant of differential equations.
type integrated struct {
	*equations
	gauge
	rate    func(dx, x, u []float64)
	stepper *ode.Stepper
	maxStep float64
	random  *rand.Rand

	y     []float64 // the states, the cost so far, and a continuous run's credit
	input []float64
	left  bool // the start or a kick put the state outside the certified region
}

func (m *equations) newPlant(sc Scenario, opt Options, input []float64) plant {
	const stepsPerTimeConstant, maxStepsPerTick = 4, 1000
	f := m.file
	p := &integrated{
		equations: m, gauge: newGauge(f, f.Setpoint, func(s controller.State) bool { return s.IntegralOf == "" }),
		rate: opt.Plant, y: make([]float64, m.n+2), input: input,
		maxStep: max(1/(stepsPerTimeConstant*m.fastestRate(sc, false)), f.Period/maxStepsPerTick),
		random:  rand.New(rand.NewPCG(sc.Seed, 1)),
	}
	if p.rate == nil {
		p.rate = m.rate
	}
	if proof := f.Certificate.SampledProof; proof != nil && !opt.Continuous {
		copy(input, proof.Assumptions.StartInput)
	}
	p.stepper = ode.New(len(p.y), p.flow)
	p.kick(Kick{Jump: sc.Start})
	return p
}

func (p *integrated) state() []float64 { return p.y[:p.n] }
func (p *integrated) cost() float64    { return p.y[p.n] }
func (p *integrated) delay() float64   { return p.file.UsualDelay() }
func (p *integrated) level() float64   { return p.lyapunov(p.state()) }
func (p *integrated) outside() bool    { return p.left }

// flow is the rate of y, but for the credit.
func (p *integrated) flow(dy, y []float64) {
	p.rate(dy[:p.n], y[:p.n], p.input)
	dy[p.n] = p.squaredError(y)
}

func (p *integrated) advance(from, to float64) int {
	p.stepper.Advance(p.y, to-from, p.maxStep)
	return 1 + int((to-from)/p.maxStep)
}

func (p *integrated) kick(k Kick) {
	for i, jump := range k.Jump {
		p.y[i] += jump
	}
	if level := p.file.Certificate.Level; level != nil && p.level() > *level {
		p.left = true
	}
}

func (p *integrated) read(readings []float64) {
	for i := range readings {
		readings[i] = p.sense(i)
	}
}

// sense is a sensor. Its noise is normal but cut off, so that with the rounding it has the size that the design
// found in the data, and stays within the bound that the certificate allows for.
func (p *integrated) sense(state int) float64 {
	value, step := p.y[state], p.file.States[state].Step
	if proof := p.file.Certificate.SampledProof; proof != nil && proof.Assumptions.Noise[state] > step/2 {
		rms, bound := proof.Assumptions.NoiseRMS[state], proof.Assumptions.Noise[state]-step/2
		deviation := math.Sqrt(max(rms*rms-step*step/12, 0))
		value += min(max(deviation*p.random.NormFloat64(), -bound), bound)
	}
	return quantise(value, step)
}

func (*equations) ticksPerStep() int { return 1 }

func (m *equations) polling() string {
	f, delay, noise := m.file, "no delay", "no sensor noise"
	if f.UsualDelay() > 0 {
		delay = "a delay of " + words.Seconds(f.UsualDelay())
	}
	for i, s := range f.States {
		if proof := f.Certificate.SampledProof; s.Step > 0 || proof != nil && proof.Assumptions.NoiseRMS[i] > 0 {
			noise = "sensor noise"
		}
	}
	return fmt.Sprintf("polled every %s, with %s and %s", words.Seconds(f.Period), delay, noise)
}

func (m *equations) uncovered(res Result, continuous bool) string {
	ideal := m.file.Certificate.Kind == controller.Continuous
	switch {
	case ideal && !continuous:
		return "it assumes continuous monitoring"
	case !ideal && continuous:
		return "it is for the polled loop"
	case res.Outside:
		return leavesRegion
	case ideal && res.Saturated:
		return saturates
	}
	return ""
}
