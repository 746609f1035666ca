package proof

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"tacet/design/internal/algebra"
)

// openLoop bounds the plant on V ≤ 1 while no write has taken effect yet.
type openLoop struct {
	growth float64   // of √V by the linear part
	linear []float64 // of each |żᵢ| by the linear part
	rest   []float64 // of each |żᵢ| by all else, with v = 0
	input  []float64 // of each |żᵢ| per unit of |v|
}

func (l *Loop) boundOpenLoop() openLoop {
	size, _ := l.C.Dims()
	linear := algebra.Product(l.F.Slice(0, l.n, 0, l.n), l.root)
	o := openLoop{growth: max(algebra.LargestEigenvalue(algebra.Product(l.root.T(), l.s, linear)), 0)}
	// Frobenius norms, which bound the induced ones.
	doubt, inputDoubt := mat.Norm(algebra.Product(l.C.Slice(0, size, 0, l.n), l.root), 2), mat.Norm(l.C.Slice(0, size, size-l.m, size), 2)
	for k, q := range l.remainders {
		doubt += columnNorm(l.C, l.n+k) * q
	}
	for i := range l.n {
		rest := l.Radius[i]*doubt + l.Disturbance[i]
		for k, q := range l.remainders {
			rest += math.Abs(l.F.At(i, l.n+k)) * q
		}
		o.linear, o.rest = append(o.linear, mat.Norm(linear.RowView(i), 2)), append(o.rest, rest)
		o.input = append(o.input, mat.Norm(l.B.RowView(i), 2)+l.Radius[i]*inputDoubt)
	}
	return o
}

// startup bounds what the first moments add to V. Until the first write takes effect the loop is open, and that
// motion echoes afterwards. And the estimate of each rate starts from zero.
func (l *Loop) startup(load float64) float64 {
	f, o := l.file, l.open
	assumed, multipliers := f.Certificate.Assumptions, &f.Certificate.Multipliers
	offset := floats.SubTo(make([]float64, l.m), assumed.StartInput, f.RestInput)
	input := floats.Norm(floats.DivTo(offset, offset, f.Trigger.Scale), 2) + load

	rest := floats.AddScaledTo(make([]float64, l.n), o.rest, input, o.input)
	speed := floats.AddTo(make([]float64, l.n), o.linear, rest)
	for i := f.RigStates(); i < l.n; i++ { // an integrator is fed a held reading
		source := f.StateIndex(f.States[i].IntegralOf)
		held := f.Age() * speed[source] * multipliers.Box[source] / multipliers.Box[i]
		rest[i], speed[i] = rest[i]+held, speed[i]+held
	}
	power, energy := f.Trigger.Forget+2*o.growth, 0.0
	for i, bound := range rest {
		power += 2 * math.Sqrt(l.s.At(i, i)) * bound
	}
	for k := range l.form.Signals {
		s, echo := &l.form.Signals[k], 0.0
		for i, weight := range s.weights {
			echo += math.Abs(weight) * speed[i]
		}
		power += s.Multiplier(multipliers) * echo * echo
		if s.StartEnergy != 0 {
			rate := min(l.Extent[s.Index], assumed.StartRate[s.Index]/multipliers.Box[s.Index])
			energy += s.Multiplier(multipliers) * s.StartEnergy * rate * rate
		}
	}
	return energy + power*grown(f.Trigger.Forget, f.Delay)
}
