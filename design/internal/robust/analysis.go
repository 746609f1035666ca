package robust

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"tacet/design/internal/lmi"
	"tacet/design/internal/proof"
	"tacet/internal/controller"
)

// analysis finds the Lyapunov matrix and the multipliers for a given gain. With the gain fixed, the whole
// inequality of package proof is linear, the age of a decision included. Time is in units of 1/ρ.
type analysis struct {
	*lmi.Program
	feedback *proof.Feedback
	form     *proof.Form
	rho      float64

	s           lmi.Expr
	multipliers []lmi.Expr // per signal, for the signal divided by its unit
	units       []float64
}

func newAnalysis(feedback *proof.Feedback, w weights) *analysis {
	f := feedback.File()
	x := &analysis{Program: lmi.New(), feedback: feedback, form: feedback.Form(), rho: f.Trigger.Forget}
	n, size := x.form.Rate.Dims()
	x.s = x.Symmetric(n)

	scaling := mat.NewDiagDense(size, nil)
	for k := range n {
		scaling.SetDiag(k, 1)
	}
	for k := range x.form.Signals {
		signal := &x.form.Signals[k]
		x.units = append(x.units, x.unit(signal))
		for at := signal.At; at < signal.At+signal.Width; at++ {
			scaling.SetDiag(at, x.units[k])
		}
	}
	var rate mat.Dense
	rate.Mul(x.form.Rate, scaling)
	rate.Scale(1/x.rho, &rate)

	parts := []lmi.Expr{lmi.BlockDiag(x.s.Scale(1+strictness), lmi.Zero(size-n, size-n))}
	cost := x.s.Slice(0, f.RigStates(), 0, f.RigStates()).Trace().Scale(1 / float64(f.RigStates()))
	for k := range x.form.Signals {
		signal, unit, multiplier := &x.form.Signals[k], x.units[k], x.Scalar()
		supply := signal.Supply(size, 1-strictness)
		supply.Apply(func(i, j int, entry float64) float64 {
			return entry * scaling.At(i, i) * scaling.At(j, j) / (unit * unit)
		}, supply)
		parts = append(parts, multiplier.Times(supply))
		x.multipliers = append(x.multipliers, multiplier)
		x.AtMost(multiplier.Scale(1/huge), lmi.Number(100))
		cost = cost.Plus(multiplier.Scale(x.price(signal, w) / (unit * unit)))
	}
	x.Negative(lmi.Stack(x.s.Mul(&rate), lmi.Zero(size-n, size)).PlusTranspose().Plus(parts...))
	x.fit()
	x.AtMost(cost.Scale(1/huge), lmi.Number(100))
	x.Minimise(cost)
	return x
}

// unit is the size at which a signal acts on the plant about as strongly as the plant acts on it, which keeps its
// multiplier near 1.
func (x *analysis) unit(s *proof.Signal) float64 {
	switch s.Kind {
	case proof.InputError, proof.Term:
		return 1
	case proof.Disturbance:
		return x.rho * math.Sqrt(x.disturbance(s))
	default:
		const faint = 1e-8
		acts := mat.Norm(x.form.Rate.ColView(s.At), 2) / x.rho
		return math.Sqrt(max(mat.Norm(s.Output, 2), faint*acts, 1e-150) / max(acts, faint*mat.Norm(s.Output, 2), 1e-150))
	}
}

func (x *analysis) disturbance(s *proof.Signal) float64 {
	return max(x.feedback.Disturbance[s.Index]/x.rho, negligible)
}

// price is what a unit of a signal's multiplier costs.
func (x *analysis) price(s *proof.Signal, w weights) float64 {
	switch s.Kind {
	case proof.InputError:
		return w.tolerance
	case proof.Disturbance:
		return w.tolerance * w.steadiness * math.Pow(x.rho*x.disturbance(s), 2)
	default:
		return x.rho * s.StartEnergy
	}
}

// fit keeps the set V ≤ 1 inside the box, and the linear part of the law inside the actuators' room.
func (x *analysis) fit() {
	within := func(row mat.Matrix, limit float64) {
		var square mat.Dense
		square.Mul(row.T(), row)
		square.Scale(1/(limit*limit), &square)
		x.AtLeast(x.s, lmi.Const(&square))
	}
	n, _ := x.s.Dims()
	for i := range n {
		axis := mat.NewDense(1, n, nil)
		axis.Set(0, i, 1)
		if i < x.feedback.File().RigStates() {
			within(axis, max(1-x.feedback.Margin[i], negligible))
		} else {
			within(axis, integratorRoom)
		}
	}
	for j, room := range x.feedback.Room {
		within(x.feedback.K.Slice(j, j+1, 0, n), room)
	}
}

// read returns the file with the solution's Lyapunov matrix and multipliers, all times factor. That keeps the
// inequality and changes the size of the set V ≤ 1.
func (x *analysis) read(solution lmi.Solution, factor float64) *controller.File {
	f := fork(x.feedback.File())
	n, m, box := len(f.States), len(f.Actuators), f.Certificate.Multipliers.Box
	s := solution.Matrix(x.s)
	s.Apply(func(i, k int, entry float64) float64 { return factor * entry / (box[i] * box[k]) }, s)
	f.Lyapunov = controller.MatrixOf(s)
	f.Certificate.Multipliers = controller.Multipliers{
		Box: box, Terms: make([]float64, len(x.feedback.Remainders)),
		Uncertainty: make([]float64, n), Disturbance: make([]float64, n), Integrators: make([]float64, n),
		Age: make([]float64, m), Lag: controller.MatrixOf(mat.NewDense(m, n, nil)),
	}
	for k, unit := range x.units {
		x.form.Signals[k].SetMultiplier(&f.Certificate.Multipliers, factor*x.rho*solution.Scalar(x.multipliers[k])/(unit*unit))
	}
	return f
}
