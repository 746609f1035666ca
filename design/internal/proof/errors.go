package proof

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"tacet/internal/rig"
)

// bound limits a signal in the discounted norm ‖f‖² = ∫₀ᵗ e^(−ρ(t−r))·|f(r)|² dr. With M an envelope of √V,
//
//	‖f‖ ≤ state·‖M‖ + input·‖ε‖ + constant·‖1‖ + start·e^(−ρt/2).
type bound struct{ state, input, constant, start float64 }

// plus returns b + factor·other.
func (b bound) plus(factor float64, other bound) bound {
	return bound{
		b.state + factor*other.state, b.input + factor*other.input,
		b.constant + factor*other.constant, b.start + factor*other.start,
	}
}

// given puts a bound on ε in place of ‖ε‖.
func (b bound) given(input bound) bound {
	return bound{state: b.state, constant: b.constant, start: b.start}.plus(b.input, input)
}

// Timing is what varies between the triggers of one loop.
type Timing struct {
	Sigma, Floor float64
	Age          float64 // τ: the longest time that the actuators act on one reading
	Delay        float64 // from the first reading until its write takes effect
	Load         float64 // the length of the largest scaled load
}

// Timing returns the file's own.
func (l *Loop) Timing() Timing {
	f := l.file
	load := floats.DivTo(make([]float64, len(f.Actuators)), f.Certificate.Assumptions.Load, f.Trigger.Scale)
	t := Timing{Sigma: f.Trigger.Sigma, Floor: f.Trigger.Floor, Age: f.Age(), Delay: f.Delay, Load: floats.Norm(load, 2)}
	if f.Trigger.Kind == rig.Periodic {
		t.Sigma, t.Floor, t.Age = 0, 0, PeriodicAge(f.Period, f.Delay, f.Trigger.Every)
	}
	return t
}

// PeriodicAge is τ for a write on every so many ticks. The trigger goes by the clock, with half a period of slack.
func PeriodicAge(period, delay float64, every int) float64 {
	if every <= 1 {
		return period + delay
	}
	return (float64(every)+0.5)*period + delay
}

// errorSources are the parts of ε = v − κ(z) once the first write has taken effect, and the disturbances wᵢ.
type errorSources struct {
	trigger, age, lag, noise, rounding, load bound
	disturbances                             []bound
}

func (e *errorSources) sum() bound {
	return e.trigger.plus(1, e.age).plus(1, e.lag).plus(1, e.noise).plus(1, e.rounding).plus(1, e.load)
}

func (l *Loop) sources(t Timing) *errorSources {
	f, rho := l.file, l.file.Trigger.Forget
	stale := grown(rho/2, t.Age) // ‖f(t) − f(t − a)‖ ≤ stale·‖ḟ‖ for any varying a ≤ τ
	e := &errorSources{
		trigger:  bound{state: t.Sigma * math.Exp(f.Certificate.Decay*t.Age), constant: t.Sigma * l.noiseInV()},
		rounding: bound{constant: floats.Norm(floats.DivTo(make([]float64, len(f.Actuators)), f.Certificate.Assumptions.Rounding, f.Trigger.Scale), 2)},
		load:     bound{constant: t.Load},
	}
	rates, turning, box := make([]bound, l.n), l.turning, f.Certificate.Multipliers.Box
	for i, s := range f.States {
		w := bound{constant: l.Disturbance[i]}
		if s.IntegralOf != "" {
			// The integrator is fed a reading, which is noisy and then held.
			source := f.StateIndex(s.IntegralOf)
			w = w.plus(box[source]/box[i], bound{constant: l.Noise[source]}.plus(stale, rates[source]))
		}
		e.disturbances = append(e.disturbances, w)
		unknown := w.plus(l.Radius[i], l.mismatch)
		rates[i] = l.drift[i].plus(1, unknown)
		turning = turning.plus(columnNorm(l.slope, i), unknown).plus(columnNorm(l.slopeSpread, i), rates[i])
		e.noise.constant += l.Sensitivity(i) * l.Noise[i]
		if s.RateOf != "" {
			lag := l.rateLag(i, rates[i], t.Age)
			e.lag = e.lag.plus(l.Sensitivity(i)+t.Sigma*math.Sqrt(l.s.At(i, i)), lag)
		}
	}
	e.age = bound{}.plus(stale, turning)
	return e
}

// rateLag bounds how far a rate_of state's estimate trails the true rate, by Schur's test on the filter's weights.
// The estimate starts from zero, wherever the true rate is.
func (l *Loop) rateLag(i int, rate bound, age float64) bound {
	rho, filter := l.file.Trigger.Forget, l.file.States[i].Filter
	memory := filter + age
	if rho*memory >= 1 {
		return bound{input: math.MaxFloat32}
	}
	perEstimate, perInstant := filter+age/2, math.Exp(rho*age)*memory/(1-rho*memory)
	return bound{start: l.Extent[i] * math.Sqrt(perInstant)}.plus(math.Sqrt(perEstimate*perInstant), rate)
}

// noiseInV bounds how much sensor noise changes √V.
func (l *Loop) noiseInV() float64 {
	sum := 0.0
	for i, a := range l.Noise {
		for k, b := range l.Noise {
			sum += a * b * math.Abs(l.s.At(i, k))
		}
	}
	return math.Sqrt(sum)
}

// firstError bounds ‖ε‖·e^(ρt/2) over the time before the first write takes effect.
func (l *Loop) firstError(t Timing) float64 {
	f, size := l.file, 0.0
	for j, start := range f.Certificate.Assumptions.StartInput {
		size = math.Hypot(size, math.Abs(start-f.RestInput[j])/f.Trigger.Scale[j]+l.Effort[j])
	}
	return (size + t.Load) * math.Sqrt(grown(f.Trigger.Forget, t.Delay))
}
