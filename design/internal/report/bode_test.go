package report

import (
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/floats"

	"tacet/internal/testkit/lag"
)

func TestBodeBandHoldsThePlantsOfTheSet(t *testing.T) {
	const radius, unit = 0.002, lag.Region / lag.Room
	f, omegas := lag.Controller(3, 1), floats.LogSpan(make([]float64, 30), 1e-3, math.Pi)
	f.Certificate.Set.Radius[0] = []float64{radius, radius, 0}
	plant, sensitivity := frequencyResponse(f, omegas)
	b := plant[0][0]
	for k, omega := range omegas {
		z := cmplx.Rect(1, omega)
		drawn := cmplx.Rect(b.gain[k], b.phase[k]*math.Pi/180)
		if want := unit * lag.Gain / (z - lag.Pole); cmplx.Abs(drawn-want) > 1e-9 {
			t.Errorf("at %v the response is %v, want %v", omega, drawn, want)
		}
		furthest := 0.0
		for turn := range 16 * 16 {
			inNum, inDen := cmplx.Rect(radius, float64(turn/16)*math.Pi/8), cmplx.Rect(radius, float64(turn)*math.Pi/8)
			other := unit * 1.15 * (lag.Gain + inNum) / (z - lag.Pole + inDen)
			furthest = max(furthest, cmplx.Abs(other-drawn))
		}
		if furthest > b.radius[k] || furthest < 0.8*b.radius[k] {
			t.Errorf("at %v the band is %v, and the furthest plant %v away", omega, b.radius[k], furthest)
		}
	}
	if low, high := sensitivity[0][0], sensitivity[0][len(omegas)-1]; low > 0.05 || math.Abs(high-1) > 0.2 {
		t.Errorf("the sensitivity goes from %v to %v", low, high)
	}
}
