package sim

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"tacet/internal/arx"
	"tacet/internal/controller"
)

// stepped is the plant of a predictor. The model knows only the mean of each step's readings, so every tick of a step
// reads that mean, and a step is made when it begins, with the input that is held then.
type stepped struct {
	*predictor
	gauge
	recursion *arx.Predictor
	sensors   []int
	random    *rand.Rand // nil without noise

	values      []float64 // the states, then the measured disturbances
	disturbance []float64 // what those will be from the next step on
	input, load []float64
	y, u, draws []float64 // work space

	steps int
	spent float64
	left  bool
}

func (m *predictor) newPlant(sc Scenario, opt Options, input []float64) plant {
	f, fit := m.file, &m.file.Observer.Model
	sensors := f.Sensors()
	p := &stepped{
		predictor: m, gauge: newGauge(f, f.Observer.Rest, func(s controller.State) bool { return s.RateOf == "" }),
		recursion: arx.New(fit.Poles, fit.Theta, len(input), fit.DeadTime), sensors: sensors,
		input: input, load: make([]float64, len(input)), u: make([]float64, len(input)),
		y: make([]float64, len(sensors)), draws: make([]float64, len(sensors)),
	}
	if !opt.Quiet {
		p.random = rand.New(rand.NewPCG(sc.Seed, 1))
	}
	for _, d := range f.MeasuredDisturbances {
		p.disturbance = append(p.disturbance, d.Nominal)
	}
	p.values = slices.Concat(sc.Start, p.disturbance)
	m.signals.Reset()
	y, w := p.scale()
	for j, row := range f.Observer.Law.StartInput { // the input that kept the plant there
		p.u[j] = floats.Dot(row, m.signals.Z[:len(row)])
	}
	p.recursion.Settle(y, p.u, w)
	return p
}

// scale takes the values of a new step, and notes where they are.
func (p *stepped) scale() (y, w []float64) {
	p.signals.Update(p.values)
	p.left = p.left || p.level() > 1
	return p.scaled()
}

func (p *stepped) scaled() (y, w []float64) {
	return p.signals.Z[:len(p.sensors)], p.signals.Z[len(p.sensors):]
}

func (p *stepped) state() []float64        { return p.values[:len(p.file.States)] }
func (p *stepped) read(readings []float64) { copy(readings, p.values) }
func (p *stepped) cost() float64           { return p.spent }
func (p *stepped) level() float64          { return p.file.BoxLevel(p.values) }
func (p *stepped) outside() bool           { return p.left }

// delay is none, since the predictor was fitted from command to reading.
func (p *stepped) delay() float64 { return 0 }

func (p *stepped) kick(k Kick) {
	for j, step := range k.Load {
		p.load[j] += step
	}
	for i, step := range k.Disturbance {
		p.disturbance[i] += step
	}
}

func (p *stepped) advance(from, to float64) int {
	if from > float64(p.steps)*p.file.Observer.Step-1e-3*p.file.Period {
		p.step()
	}
	p.spent += (to - from) * p.squaredError(p.values)
	return 1
}

func (p *stepped) step() {
	f, o := p.file, p.file.Observer
	for j, command := range p.input {
		p.u[j] = p.signals.Input(j, command) + p.load[j]/o.Room[j]
	}
	y, w := p.scaled()
	p.recursion.Advance(y, p.u, w)
	p.recursion.Predict(p.y)
	if p.random != nil {
		for k := range p.draws {
			p.draws[k] = p.random.NormFloat64()
		}
	}
	for k, i := range p.sensors {
		value := o.Rest[i] + *f.States[i].Region*(p.y[k]+floats.Dot(p.noise.RawRowView(k), p.draws))
		for r := range f.States {
			if f.States[r].RateOf == f.States[i].Name {
				p.values[r] = (value - p.values[i]) / o.Step
			}
		}
		p.values[i] = value
	}
	copy(p.values[len(f.States):], p.disturbance)
	p.scale()
	p.steps++
}
