package smallgain

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"tacet/internal/controller"
)

type matrix = controller.Matrix

// proportional is y[k] = a1·y[k−1] + a2·y[k−2] + u[k−1−deadTime] under u = −gain·y, with these radii on y and u.
func proportional(a1, a2 float64, deadTime int, gain, onOutput, onInput float64) Loop {
	zero := matrix{{0}}
	return Loop{
		Model: &controller.Predictor{Poles: []float64{0, 0}, DeadTime: deadTime, Theta: matrix{{a1, a2, 1, 0}}, Noise: matrix{{1}}},
		Set:   &controller.PlantSet{Edges: []float64{0, math.Pi}, Radius: matrix{{onOutput, onInput}}},
		Law:   &controller.ObserverLaw{A: zero, B: zero, Input: zero, C: zero, D: matrix{{-gain}}},
		Rates: []float64{-1},
	}
}

// largestPole is that of the same loop, from its companion matrix.
func largestPole(a1, a2, loopGain float64, deadTime int) (radius float64) {
	n := deadTime + 2
	companion := mat.NewDense(n, n, nil)
	companion.Set(0, 0, a1)
	companion.Set(0, 1, a2)
	companion.Set(0, deadTime, companion.At(0, deadTime)-loopGain)
	for i := 1; i < n; i++ {
		companion.Set(i, i-1, 1)
	}
	var eigen mat.Eigen
	eigen.Factorize(companion, mat.EigenNone)
	for _, pole := range eigen.Values(nil) {
		radius = max(radius, cmplx.Abs(pole))
	}
	return radius
}

func TestStabilityAndMarginsAgreeWithThePoles(t *testing.T) {
	stable := 0
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 0))
		size, angle := 0.3+0.75*random.Float64(), 2*random.Float64()
		a1, a2, deadTime, gain := 2*size*math.Cos(angle), -size*size, random.IntN(12), 0.3*random.NormFloat64()
		bounds := Sweep(proportional(a1, a2, deadTime, gain, 0, 0))
		if radius := largestPole(a1, a2, gain, deadTime); bounds.Stable != (radius < 1) {
			t.Errorf("seed %d: stable is %v with a pole at radius %g", seed, bounds.Stable, radius)
		}
		if !bounds.Stable {
			continue
		}
		stable++
		half := min(1/(2*bounds.Set.Skew), 0.99)
		factor := (1 + half) / (1 - half)
		if max(largestPole(a1, a2, gain*factor, deadTime), largestPole(a1, a2, gain/factor, deadTime),
			largestPole(a1, a2, gain, deadTime+int(min(bounds.Set.Delay, 20)))) > 1+1e-9 {
			t.Errorf("seed %d: unstable within a gain margin of %g or a delay margin of %g", seed, factor, bounds.Set.Delay)
		}
	}
	if stable < 60 || stable > 240 {
		t.Errorf("%d of 300 loops were stable, so one side is hardly tried", stable)
	}
}

// With y[k] = 0.9·y[k−1] + u[k−1] and u = −0.3·y, the equation at ω = 0 is 0.4·y = e, and is weakest there.
func TestBoundsOfAFirstOrderLoop(t *testing.T) {
	bounds := Sweep(proportional(0.9, 0, 0, 0.3, 0.05, 0.5))
	left := 0.4 - 0.05 - 0.3*0.5
	for name, pair := range map[string][2]float64{
		"small gain": {bounds.Gain, (0.05 + 0.3*0.5) / 0.4}, "from a load": {bounds.Load[0][0], 2.5 + 2.5*(0.05*2.5+0.5*0.25)*0.4/left},
		"noise": {Sweep(proportional(0.9, 0, 0, 0.3, 0, 0)).Noise[0], 1 / math.Sqrt(1-0.6*0.6)},
	} {
		if pair[0] < pair[1] || pair[0] > 1.1*pair[1] {
			t.Errorf("%s: the bound is %g, and the truth %g", name, pair[0], pair[1])
		}
	}
	if gain := Sweep(proportional(0.9, 0, 0, 0.3, 0.41, 0)).Gain; gain < 1 {
		t.Errorf("a set that holds an unstable loop has the figure %g", gain)
	}
}

// The resonance is a millionth of a radian wide, so no grid would meet it.
func TestSharpResonanceIsNotMissed(t *testing.T) {
	const size = 1 - 1e-6
	bounds := Sweep(proportional(2*size*math.Cos(1), -size*size, 0, 0, 1e-5, 0))
	if !bounds.Stable || bounds.Gain < 5 || math.Abs(bounds.Worst-1) > 1e-4 {
		t.Errorf("stable %v, with the figure %g at %g", bounds.Stable, bounds.Gain, bounds.Worst)
	}
}
