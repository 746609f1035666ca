package paper

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"tacet/design/internal/claim"
	"tacet/internal/controller"
)

func checkRestInput(f *controller.File) error {
	for i, a := range f.Actuators {
		if rest := f.RestInput[i]; !(a.Limits[0] < rest && rest < a.Limits[1]) {
			return claim.Refuse(claim.Actuator,
				fmt.Sprintf("holding the set-point takes %s = %.4g, which leaves no room within its limits [%g, %g]", a.Name, rest, a.Limits[0], a.Limits[1]),
				"choose a set-point that takes less input", "widen the limits, if the actuator allows it")
		}
	}
	return nil
}

// dropRounding sets to zero the coefficients that exact data cannot tell from zero. A cubic term with a
// coefficient of 1e-15 would otherwise rule out every global result.
func dropRounding(model controller.Model, precision controller.Matrix) {
	for i, limits := range precision {
		for j, limit := range limits {
			row := model.A[i]
			if j >= len(row) {
				row, j = model.B[i], j-len(row)
			}
			if math.Abs(row[j]) <= limit {
				row[j] = 0
			}
		}
	}
}

// cancellingGain returns K₂ = −B⁺A₂, which minimises ‖A₂ + BK₂‖ as program (NC) asks. Where exact data cannot
// tell what is left of a term from zero, it moves the model's coefficients so that nothing is.
func cancellingGain(f *controller.File, q *library, precision controller.Matrix) *mat.Dense {
	n, b := len(f.States), f.Model.B.Dense()
	_, a2 := split(q.columns(f.Model.A), n)
	k2 := mat.NewDense(len(f.Actuators), len(q.terms), nil)
	var svd mat.SVD
	if !svd.Factorize(b, mat.SVDThin) || svd.Rank(rounding) == 0 {
		return k2
	}
	svd.SolveTo(k2, scaled(-1, a2), svd.Rank(rounding))
	k2.Apply(func(_, j int, v float64) float64 {
		if math.Abs(v) <= rounding*mat.Norm(k2.ColView(j), 2) {
			return 0
		}
		return v
	}, k2)
	cancelled := product(b, k2)
	for i, limits := range precision {
		for j := range len(f.Terms) - n {
			limit := limits[n+j]
			for input, spread := range limits[len(f.Terms):] {
				limit += spread * math.Abs(k2.At(input, j))
			}
			if math.Abs(a2.At(i, j)+cancelled.At(i, j)) <= limit {
				f.Model.A[i][n+j] = -cancelled.At(i, j)
			}
		}
	}
	return k2
}

// restExactly moves the model's constant so that the set-point is a rest point, as the theorems assume. The
// fit has checked that the data allow it.
func restExactly(f *controller.File, q *library) {
	clear(f.Model.C)
	rates, _ := restRates(f, q)
	for i, rate := range rates {
		f.Model.C[i] -= rate
	}
}
