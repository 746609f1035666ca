package robust

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"tacet/design/internal/claim"
	"tacet/design/internal/fit"
	"tacet/internal/controller"
	"tacet/internal/rig"
	"tacet/internal/terms"
)

const (
	// closeEnough is how far a set-point may be from a point of rest, as a share of the region, with only a warning.
	closeEnough = 0.02
	// leastRoom is the share of its range that an actuator must keep on each side of its rest input.
	leastRoom = 1e-3
)

// rest finds the input that holds the set-point.
type rest struct {
	file    *controller.File
	model   *fit.Model
	library terms.Library
	decay   float64
	input   []float64
	near    []float64 // the point of rest, when the set-point is only close to one
}

func newRest(f *controller.File, model *fit.Model, decay float64) (*rest, error) {
	library, err := f.Library()
	r := &rest{file: f, model: model, library: library, decay: decay}
	for _, a := range f.Actuators {
		r.input = append(r.input, (a.Limits[0]+a.Limits[1])/2)
	}
	return r, err
}

func (r *rest) terms(x []float64) []float64 {
	zeta := make([]float64, len(r.library))
	r.library.Eval(zeta, x)
	return zeta
}

func (r *rest) rates(x, u []float64) []float64 {
	zeta, rates := r.terms(x), slices.Clone(r.model.C)
	for i := range rates {
		rates[i] += floats.Dot(r.model.A[i], zeta) + floats.Dot(r.model.B[i], u)
	}
	return rates
}

// shape returns the fit's shape about the set-point and the rest input.
func (r *rest) shape() *mat.Dense {
	return r.model.Shape(slices.Concat(r.terms(r.file.Setpoint), r.input))
}

// tolerances returns how large a rate at rest the fit's uncertainty explains, per state.
func (r *rest) tolerances() []float64 {
	shape := r.shape()
	last, _ := shape.Dims()
	tolerances := floats.AddScaledTo(make([]float64, len(r.model.C)), r.model.ModelError, mat.Norm(shape.ColView(last-1), 2), r.model.Radius)
	for i, s := range r.file.States {
		tolerances[i] += 1e-4 * r.decay * *s.Region
	}
	return tolerances
}

// solve sets the input, or refuses a set-point that no input within the limits holds.
func (r *rest) solve() (warnings []string, err error) {
	f := r.file
	for range 2 { // the tolerances depend a little on the input
		r.fitInput()
	}
	rates, tolerances := r.rates(f.Setpoint, r.input), r.tolerances()
	floats.Div(rates, tolerances)
	if floats.Norm(rates, math.Inf(1)) > 1 {
		x, distance := r.nearest(r.input, true)
		if !(distance <= closeEnough) {
			return nil, claim.Refuse(claim.Setpoint, "no input holds the set-point at rest: "+r.drifts(rates, tolerances),
				"check the set-point's units, and the sensors' offsets").Suggest(r.moves(x)...)
		}
		r.near = x
		warnings = append(warnings, "the set-point is not quite a point of rest, which costs final accuracy; "+r.moves(x)[0].Advice)
	}
	for j, a := range f.Actuators {
		span := a.Limits[1] - a.Limits[0]
		if r.input[j] > a.Limits[0]+leastRoom*span && r.input[j] < a.Limits[1]-leastRoom*span {
			continue
		}
		inside := slices.Clone(r.input)
		for k, other := range f.Actuators {
			inset := 0.1 * (other.Limits[1] - other.Limits[0])
			inside[k] = min(max(inside[k], other.Limits[0]+inset), other.Limits[1]-inset)
		}
		x, _ := r.nearest(inside, false)
		return nil, claim.Refuse(claim.Actuator,
			fmt.Sprintf("the actuator is too weak for this set-point: holding it takes %s = %.4g, which leaves no room within its limits [%g, %g]",
				a.Name, r.input[j], a.Limits[0], a.Limits[1]),
			"check the set-point's units, and the limits of "+a.Name).Suggest(r.moves(x)...).Suggest(widerLimits(r.file, j, r.input[j], span/2)...)
	}
	return warnings, nil
}

// fitInput takes a least-squares step. Among inputs that serve equally, it keeps the one nearest mid-range.
func (r *rest) fitInput() {
	f := r.file
	rates, tolerances := r.rates(f.Setpoint, r.input), r.tolerances()
	slopes := mat.NewDense(len(rates), len(r.input), nil)
	slopes.Apply(func(i, j int, _ float64) float64 { return r.model.B[i][j] * r.span(j) / tolerances[i] }, slopes)
	floats.Div(rates, tolerances)
	// An input whose whole range moves the rates by less than their tolerance is left where it is.
	for j, step := range shortestStep(slopes, rates, 1) {
		r.input[j] -= step * r.span(j)
	}
}

func (r *rest) span(j int) float64 {
	return r.file.Actuators[j].Limits[1] - r.file.Actuators[j].Limits[0]
}

// shortestStep returns the least-squares solution of least length, without the singular values up to a cut-off.
func shortestStep(slopes *mat.Dense, target []float64, cutOff float64) []float64 {
	_, cols := slopes.Dims()
	step := mat.NewVecDense(cols, nil)
	var svd mat.SVD
	if math.IsNaN(mat.Sum(slopes)*0) || !svd.Factorize(slopes, mat.SVDThin) {
		return step.RawVector().Data
	}
	if rank := svd.Rank(max(cutOff/svd.Values(nil)[0], 1e-12)); rank > 0 {
		svd.SolveVecTo(step, mat.NewVecDense(len(target), target), rank)
	}
	return step.RawVector().Data
}

// nearest looks for the point of rest closest to the set-point by Gauss-Newton steps. It returns the largest
// distance as a share of the region, or +Inf when it finds none.
func (r *rest) nearest(input []float64, freeInput bool) ([]float64, float64) {
	const steps, inputWeight = 100, 100
	f, n := r.file, len(r.model.C)
	point, scale := slices.Concat(f.Setpoint, input), make([]float64, n+len(input))
	for k := range scale {
		if k < n {
			scale[k] = *f.States[k].Region
		} else if freeInput {
			scale[k] = inputWeight * r.span(k-n)
		}
	}
	tolerances := r.tolerances()
	for range steps {
		rates := floats.DivTo(make([]float64, n), r.rates(point[:n], point[n:]), tolerances)
		if floats.Norm(rates, 2) < 1e-3 {
			away := floats.SubTo(make([]float64, n), point[:n], f.Setpoint)
			floats.Div(away, scale[:n])
			return point[:n], floats.Norm(away, math.Inf(1))
		}
		slopes := r.slopes(point[:n])
		slopes.Apply(func(i, k int, slope float64) float64 { return slope * scale[k] / tolerances[i] }, slopes)
		step := shortestStep(slopes, rates, 0)
		damping := min(1, 0.5/floats.Norm(step[:n], 2))
		floats.AddScaled(point, -damping, floats.MulTo(step, step, scale))
	}
	return nil, math.Inf(1)
}

// slopes returns the model's Jacobian in (x, u).
func (r *rest) slopes(x []float64) *mat.Dense {
	inTerms := mat.NewDense(len(r.library), len(x), nil)
	inTerms.Apply(func(l, k int, _ float64) float64 { return r.library[l].Slope(k).Value(x) }, inTerms)
	var inState, both mat.Dense
	inState.Mul(r.model.A.Dense(), inTerms)
	both.Augment(&inState, r.model.B.Dense())
	return &both
}

func (r *rest) drifts(relative, tolerances []float64) string {
	var parts []string
	for i, share := range relative {
		if math.Abs(share) > 1 {
			parts = append(parts, fmt.Sprintf("%s drifts by %.3g per second, and the fit's uncertainty is ±%.2g",
				r.file.States[i].Name, share*tolerances[i], tolerances[i]))
		}
	}
	return "at best " + strings.Join(parts, "; ")
}

// moves lists the changes to a point of rest, which may be nil: alone, and then with a slower decay.
func (r *rest) moves(x []float64) []claim.Change {
	if x == nil {
		return nil
	}
	var parts []string
	rounded := make([]float64, len(x))
	for i, s := range r.file.States[:len(x)] {
		unit := math.Pow(10, math.Floor(math.Log10(*s.Region))-3)
		rounded[i] = x[i] - math.Remainder(x[i], unit)
		parts = append(parts, fmt.Sprintf("%s = %.8g", s.Name, rounded[i]))
	}
	move := claim.Change{
		Advice: "use the nearest set-point that the model can hold: " + strings.Join(parts, ", "),
		Apply: func(r *rig.Rig) {
			for i := range r.States {
				r.States[i].Setpoint = rounded[i]
			}
		},
	}
	return []claim.Change{move, together(move, slowerDecay(r.decay/4)), together(move, slowerDecay(r.decay/20))}
}

// RestInput returns the input that holds the set-point, with any warnings, for the methods of other packages.
// A state without a region is measured against the range that the logs cover.
func RestInput(r *rig.Rig, model *fit.Model) ([]float64, []string, error) {
	f := controller.ForRig(r)
	for i, covered := range model.Range {
		if f.States[i].Region == nil {
			f.States[i].Region = new((covered[1] - covered[0]) / 2)
		}
	}
	rest, err := newRest(f, model, r.Design.Decay)
	if err != nil {
		return nil, nil, err
	}
	warnings, err := rest.solve()
	return rest.input, warnings, err
}
