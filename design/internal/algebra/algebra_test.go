package algebra

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestLargestEigenvalueAtAnyMagnitude(t *testing.T) {
	for _, size := range []float64{0, 1e-300, 1e-130, 1, 1e160, 1e300} {
		m := mat.NewDense(2, 2, []float64{-2 * size, 2 * size, 0, -2 * size}) // its symmetric part has −1 and −3
		if got := LargestEigenvalue(m); math.Abs(got+size) > 1e-14*size {
			t.Errorf("got %v, want %v", got, -size)
		}
	}
	if got := LargestEigenvalue(mat.NewDense(1, 1, []float64{math.NaN()})); !math.IsInf(got, 1) {
		t.Errorf("NaN gave %v", got)
	}
}
