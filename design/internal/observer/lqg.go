package observer

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"tacet/design/internal/algebra"
	"tacet/design/internal/ident"
	"tacet/internal/controller"
)

// The knobs of an LQG design, each as a power of ten.
const (
	effort     = iota // the price of the input
	effortTilt        // how much dearer the last input is than the first
	damping           // the price of the outputs' rates
	stateNoise        // how much the filter trusts the readings over the model: everywhere,
	inputNoise        // along the input,
	loadDrift         // about the load,
	biasDrift         // and about the offsets of outputs that are not held
	driftTilt         // how much more the last load drifts than the first
	knobCount
)

type knobs [knobCount]float64

// lqg makes the laws of one small model. Its state is the model's, then one constant for each output that takes up
// whatever else acts on the plant. That gives integral action, and cannot wind up (Pannocchia and Rawlings,
// "Disturbance models for offset-free model-predictive control", AIChE Journal 49, 2003).
type lqg struct {
	*ident.Reduced
	goal      *goal
	order     int
	constants int
	fed       int     // how many of w the law uses
	size      float64 // of the largest output, on the logged data

	// The model with its constants, where w counts as further constants.
	a, b, c, k *mat.Dense
	start      controller.ObserverLaw // only its start, which no knob changes

	regulators map[[stateNoise]float64]*regulator
	filters    map[[knobCount - stateNoise]float64]*mat.Dense
}

// regulator is the gain on the state now, with w at its end, and on the inputs that are still under way.
type regulator struct {
	gain    *mat.Dense
	preview []controller.Matrix
}

func part(m *mat.Dense, top, left, rows, cols int) *mat.Dense {
	return m.Slice(top, top+rows, left, left+cols).(*mat.Dense)
}

func scaled(factor float64, m mat.Matrix) *mat.Dense {
	var product mat.Dense
	product.Scale(factor, m)
	return &product
}

func sum(first mat.Matrix, others ...mat.Matrix) *mat.Dense {
	total := mat.DenseCopyOf(first)
	for _, m := range others {
		total.Add(total, m)
	}
	return total
}

func rowsOf(m *mat.Dense, rows []int) *mat.Dense {
	picked := mat.NewDense(len(rows), m.RawMatrix().Cols, nil)
	for k, row := range rows {
		picked.SetRow(k, m.RawRowView(row))
	}
	return picked
}

func newLQG(r *ident.Reduced, g *goal) *lqg {
	ny, n := r.C.Dims()
	nu := g.inputs
	l := &lqg{Reduced: r, goal: g, order: n, fed: g.fed, regulators: map[[stateNoise]float64]*regulator{}, filters: map[[knobCount - stateNoise]float64]*mat.Dense{}}
	if len(g.held) > 0 {
		l.constants = ny
	}
	for i := range ny {
		l.size = max(l.size, floats.Norm(r.C.RawRowView(i), 2))
	}
	all := n + l.constants + l.fed
	l.a, l.b, l.c, l.k = algebra.Identity(all), mat.NewDense(all, nu, nil), mat.NewDense(ny, all, nil), mat.NewDense(all, ny, nil)
	l.a.Copy(r.A)
	l.b.Copy(r.Input)
	l.c.Copy(r.C)
	l.k.Copy(r.K)
	if l.fed > 0 {
		part(l.a, 0, n+l.constants, n, l.fed).Copy(part(r.Input, 0, nu, n, l.fed))
	}
	if l.constants > 0 {
		part(l.a, 0, n, n, len(g.held)).Mul(part(r.Input, 0, 0, n, nu), g.loads)
		for k, output := range g.free {
			l.c.Set(output, n+len(g.held)+k, 1)
		}
	}
	l.findStart()
	return l
}

// law returns nil when the knobs give none.
func (l *lqg) law(at knobs) *controller.ObserverLaw {
	regulator := remember(l.regulators, [stateNoise]float64(at[:stateNoise]), func() *regulator { return l.regulate(at) })
	filter := remember(l.filters, [knobCount - stateNoise]float64(at[stateNoise:]), func() *mat.Dense { return l.filter(at) })
	if regulator == nil || filter == nil {
		return nil
	}
	// The estimate now, with w at its end, from (s, y, w); then s at the next step, and the wanted input.
	ny, all := l.c.Dims()
	ns := all - l.fed
	now := mat.NewDense(all, all+ny, nil)
	now.Copy(sum(algebra.Identity(ns), scaled(-1, algebra.Product(filter, part(l.c, 0, 0, ny, ns)))))
	part(now, 0, ns, ns, ny).Copy(filter)
	for k := range l.fed {
		now.Set(ns+k, ns+ny+k, 1)
	}
	next, wanted := algebra.Product(l.decorrelated(), now), algebra.Product(regulator.gain, now)
	readings := part(next, 0, ns, all, ny)
	readings.Add(readings, l.k)
	nu := l.goal.inputs
	return smoothed(&controller.ObserverLaw{
		A: controller.MatrixOf(part(next, 0, 0, ns, ns)), B: controller.MatrixOf(part(next, 0, ns, ns, ny+l.fed)),
		C: controller.MatrixOf(part(wanted, 0, 0, nu, ns)), D: controller.MatrixOf(part(wanted, 0, ns, nu, ny+l.fed)),
		Input: controller.MatrixOf(part(l.b, 0, 0, ns, nu)), Preview: regulator.preview,
		StartState: l.start.StartState, StartInput: l.start.StartInput, LoadState: l.start.LoadState,
	}, ny, l.goal.knownNoise, l.goal.noise/2)
}

func remember[K comparable, V any](known map[K]V, key K, compute func() V) V {
	value, seen := known[key]
	if !seen {
		value = compute()
		known[key] = value
	}
	return value
}

// decorrelated is the transition once the innovation is written as y − C·x.
func (l *lqg) decorrelated() *mat.Dense { return sum(l.a, scaled(-1, algebra.Product(l.k, l.c))) }

// filter returns the Kalman filter's gain.
func (l *lqg) filter(at knobs) *mat.Dense {
	ny, all := l.c.Dims()
	n, ns, rate := l.order, all-l.fed, l.goal.rate
	c, b := part(l.c, 0, 0, ny, ns), part(l.b, 0, 0, ns, l.goal.inputs)
	process := scaled(math.Pow(10, at[inputNoise]), algebra.Product(b, b.T()))
	for i := range ns {
		variance := math.Pow(10, at[stateNoise]) / (l.size * l.size)
		if i >= n+len(l.goal.held) {
			variance = math.Pow(10, at[biasDrift])
		} else if i >= n {
			variance = tilted(at[loadDrift], at[driftTilt], i-n, len(l.goal.held))
		}
		process.Set(i, i, process.At(i, i)+variance*rate*rate)
	}
	process.Scale(mat.Trace(l.Noise)/float64(ny), process)
	transition := part(l.decorrelated(), 0, 0, ns, ns)
	covariance := algebra.Riccati(transition.T(), algebra.Product(c.T(), inverse(l.Noise), c), process)
	if covariance == nil {
		return nil
	}
	gain := algebra.Product(covariance, c.T(), inverse(sum(algebra.Product(c, covariance, c.T()), l.Noise)))
	if !algebra.Contracts(algebra.Product(transition, sum(algebra.Identity(ns), scaled(-1, algebra.Product(gain, c))))) {
		return nil
	}
	return gain
}

// tilted is the value of a knob for one of so many inputs.
func tilted(knob, tilt float64, input, inputs int) float64 {
	return math.Pow(10, knob+tilt*(float64(input)/float64(max(inputs-1, 1))-0.5))
}

func inverse(m mat.Matrix) *mat.Dense {
	var result mat.Dense
	_ = result.Inverse(m) // a law from a singular matrix fails when it is judged
	return &result
}

// regulate returns the LQ gain, with what cancels the constants at rest, predicted over the dead time.
func (l *lqg) regulate(at knobs) *regulator {
	n, nu, g := l.order, l.goal.inputs, l.goal
	b := part(l.b, 0, 0, n, nu)
	errors := algebra.Product(mat.NewDiagDense(len(g.weights), g.weights), l.C)
	rates := algebra.Product(errors, sum(l.A, scaled(-1, algebra.Identity(n))))
	price := mat.NewDiagDense(nu, nil)
	for j := range nu {
		price.SetDiag(j, tilted(at[effort], at[effortTilt], j, nu))
	}
	cost := algebra.Riccati(l.A, algebra.Product(b, inverse(price), b.T()), sum(algebra.Product(errors.T(), errors),
		scaled(math.Pow(10, at[damping])/(g.rate*g.rate), algebra.Product(rates.T(), rates)), scaled(1e-9*l.size*l.size, algebra.Identity(n))))
	if cost == nil {
		return nil
	}
	feedback := scaled(-1, algebra.Product(inverse(sum(price, algebra.Product(b.T(), cost, b))), b.T(), cost, l.A))
	r := &regulator{gain: mat.NewDense(nu, n+l.constants+l.fed, nil), preview: []controller.Matrix{}}
	r.gain.Copy(feedback)
	if others := l.constants + l.fed; others > 0 {
		part(r.gain, 0, n, nu, others).Copy(l.feedforward(feedback))
	}
	for range g.deadTime {
		r.preview = append(r.preview, controller.MatrixOf(algebra.Product(r.gain, l.b)))
		r.gain = algebra.Product(r.gain, l.a)
	}
	if !algebra.Finite(mat.Sum(r.gain)) {
		return nil
	}
	return r
}

// feedforward cancels the constants and w where they enter, as far as the inputs can. It then removes what is left
// of them in the held outputs at rest, or else in all outputs as far as that goes.
func (l *lqg) feedforward(feedback *mat.Dense) *mat.Dense {
	ny, all := l.c.Dims()
	n, nu := l.order, l.goal.inputs
	b, entry := part(l.b, 0, 0, n, nu), part(l.a, 0, n, n, all-n)
	gain := scaled(-1, algebra.Product(algebra.PseudoInverse(b), entry))
	atRest := algebra.Product(l.C, inverse(sum(algebra.Identity(n), scaled(-1, sum(l.A, algebra.Product(b, feedback))))))
	left := sum(algebra.Product(atRest, sum(algebra.Product(b, gain), entry)), part(l.c, 0, n, ny, all-n))
	outputs := l.goal.held
	if len(outputs) == 0 {
		outputs = l.goal.free
	}
	return sum(gain, scaled(-1, algebra.Product(algebra.PseudoInverse(rowsOf(algebra.Product(atRest, b), outputs)), rowsOf(left, outputs))))
}

// findStart finds the state and the input that explain a reading with the least motion.
func (l *lqg) findStart() {
	const reading, input = 1e4, 1e-3 // weights beside that of the motion
	ny, all := l.c.Dims()
	n, nu, ns := l.order, l.goal.inputs, all-l.fed
	pace := l.size / l.goal.rate
	// The rows are the motion, the misfit of the reading and the input; the unknowns are x and u.
	unknowns, given := mat.NewDense(n+ny+nu, n+nu, nil), mat.NewDense(n+ny+nu, ny+l.fed, nil)
	unknowns.Copy(scaled(pace, sum(l.A, scaled(-1, algebra.Identity(n)))))
	part(unknowns, 0, n, n, nu).Scale(pace, part(l.b, 0, 0, n, nu))
	part(unknowns, n, 0, ny, n).Scale(reading*max(pace, 1), l.C)
	part(unknowns, n+ny, n, nu, nu).Scale(input, algebra.Identity(nu))
	part(given, n, 0, ny, ny).Scale(reading*max(pace, 1), algebra.Identity(ny))
	if l.fed > 0 {
		part(given, 0, ny, n, l.fed).Scale(-pace, part(l.a, 0, ns, n, l.fed))
	}
	start := algebra.Product(algebra.PseudoInverse(unknowns), given)
	state, load := mat.NewDense(ns, ny+l.fed, nil), mat.NewDense(ns, nu, nil)
	state.Copy(part(start, 0, 0, n, ny+l.fed))
	if l.constants > 0 {
		part(load, n, 0, len(l.goal.held), nu).Scale(-1, l.goal.loads.T())
	}
	l.start = controller.ObserverLaw{
		StartState: controller.MatrixOf(state), StartInput: controller.MatrixOf(part(start, n, 0, nu, ny+l.fed)), LoadState: controller.MatrixOf(load),
	}
}
