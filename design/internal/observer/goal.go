package observer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"tacet/design/internal/algebra"
	"tacet/design/internal/ident"
	"tacet/design/internal/smallgain"
	"tacet/internal/controller"
	"tacet/internal/rig"
)

// The upsets that laws are compared under, in regions and rooms.
const (
	kickSize        = 0.3
	loadSize        = 0.25
	disturbanceSize = 0.25
	startSize       = 0.15
	biasSize        = 0.02
)

// limits are what a law may use. Past them its merit falls steeply.
type limits struct {
	peak  float64 // of the sensitivities
	noise float64 // root mean square at the input, in rooms
	swing float64 // of the input after a kick, in rooms
	gain  float64 // the small-gain figure
}

var tunings = map[string]limits{
	rig.Gentle: {peak: 1.4, noise: 0.007, swing: 1.2, gain: 0.55},
	rig.Normal: {peak: 1.8, noise: 0.02, swing: 3, gain: 0.7},
	rig.Tight:  {peak: 2.2, noise: 0.05, swing: 6, gain: 0.8},
}

// goal is what a law is designed for, on scaled signals and in steps.
type goal struct {
	limits
	inputs, fed int
	held, free  []int      // outputs
	loads       *mat.Dense // orthonormal directions of the input that move the held outputs at rest
	weights     []float64  // per output
	loadSizes   []float64  // per input
	noiseFloor  float64    // the least that noiseLimit gives
	knownNoise  []float64  // per measured disturbance
	knownSizes  []float64  // per w that the law uses
	aim         float64    // the decay that was asked for
	rate        float64    // the same, within what the log and the dead time allow; it centres the knobs
	steps       int        // of the logs
	deadTime    int        // with the usual latency
	latency     smallgain.Latency
}

func latencyOf(f *controller.File) smallgain.Latency {
	return smallgain.Latency(f.Delay / f.Observer.Step)
}

func heldOutputs(f *controller.File) (held []int) {
	for _, name := range f.Observer.Held {
		held = append(held, slices.Index(f.Sensors(), f.StateIndex(name)))
	}
	return held
}

func newGoal(r *rig.Rig, f *controller.File, steps int) *goal {
	o := f.Observer
	g := &goal{limits: tunings[r.Design.Tuning], inputs: len(f.Actuators), held: heldOutputs(f), aim: r.Design.Decay * o.Step, latency: latencyOf(f), steps: steps}
	_, g.fed = f.KnownSignals()
	g.deadTime = min(o.Model.DeadTime+int(g.latency.Centre()), controller.MaxDeadTime)
	g.rate = min(max(g.aim, 3/float64(steps)), 0.3/float64(g.deadTime+1))
	for k, i := range f.Sensors() {
		if g.weights = append(g.weights, r.States[i].Weight); !slices.Contains(g.held, k) {
			g.free = append(g.free, k)
		}
	}
	floats.Scale(1/floats.Max(g.weights), g.weights)
	for j, a := range f.Actuators {
		g.loadSizes = append(g.loadSizes, max(loadSize, r.Design.Load[a.Name]/o.Room[j]))
	}
	g.noiseFloor = g.noise / 2
	g.knownNoise = o.Model.DisturbanceNoise
	g.knownSizes = slices.Repeat([]float64{disturbanceSize}, len(f.MeasuredDisturbances))
	if bounds, err := boundTerms(f, boxOf(f, 0.5)); err == nil {
		for _, size := range bounds.sizes[:len(bounds.slopes)] {
			g.knownSizes = append(g.knownSizes, math.Min(size, 1))
		}
	}
	if len(g.held) > 0 {
		g.loads = loadDirections(&o.Model, g.inputs, g.held)
	}
	return g
}

// loadDirections spans all inputs when there are as many held outputs, and otherwise those that hold them with least effort.
func loadDirections(model *controller.Predictor, inputs int, held []int) *mat.Dense {
	if len(held) == inputs {
		return algebra.Identity(inputs)
	}
	ny := len(model.Theta)
	efforts := mat.NewDense(inputs, len(held), nil)
	for k, rest := range restsOf(model, inputs, held) {
		efforts.SetCol(k, rest[ny:])
	}
	// An integrator rests at any value with no input, so the direction in which the inputs push it counts as well.
	push := rowsOf(part(ident.Balance(model), 0, ny, ny, inputs), held)
	push.Scale(1e-2/(mat.Norm(push, 2)+1e-300), push)
	_, directions := algebra.Eigen(sum(algebra.Product(efforts, efforts.T()), algebra.Product(push.T(), push)))
	return mat.DenseCopyOf(part(directions, 0, 0, inputs, len(held)))
}
