package proof

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"tacet/design/internal/algebra"
	"tacet/internal/controller"
	"tacet/internal/rig"
)

// Feedback is a Plant under the law v = κ(z) = K·ψ.
type Feedback struct {
	*Plant
	file *controller.File
	n, m int

	K *mat.Dense
	// In the box, each entry of ∂κ/∂z is within spread of slope.
	slope, spread *mat.Dense
}

// Connect applies a file's gain to its Plant.
func Connect(p *Plant, f *controller.File) *Feedback {
	n, m := len(f.States), len(f.Actuators)
	width, _ := p.ToTerms.Dims()
	b := &Feedback{
		Plant: p, file: f, n: n, m: m,
		K: algebra.Product(mat.NewDiagDense(m, reciprocals(f.Trigger.Scale)), f.Gain.Dense().Slice(0, m, 0, width), p.ToTerms),
	}
	b.slope, b.spread = mat.DenseCopyOf(b.K.Slice(0, m, 0, n)), mat.NewDense(m, n, nil)
	for j := range m {
		for term, r := range p.Remainders {
			gain := b.K.At(j, n+term)
			for i, slope := range r.slopes {
				if r.Sector[i] > 0 {
					b.slope.RawRowView(j)[i] += gain * slope.Mid()
					b.spread.RawRowView(j)[i] += math.Abs(gain) * slope.Width() / 2
				}
			}
		}
	}
	return b
}

// File returns the controller file.
func (b *Feedback) File() *controller.File { return b.file }

// Sensitivity bounds how far κ moves per unit of zᵢ in the box.
func (b *Feedback) Sensitivity(i int) float64 {
	return columnNorm(b.slope, i) + columnNorm(b.spread, i)
}

// Age is τ: the longest time that the actuators act on one reading.
func (b *Feedback) Age() float64 {
	f := b.file
	if f.Trigger.Kind == rig.Periodic && f.Trigger.Every > 1 {
		// The trigger goes by the clock, with half a period of slack.
		return (float64(f.Trigger.Every)+0.5)*f.Period + f.Delay
	}
	return f.Age()
}

// staleness gives ‖f(t) − f(t − a)‖ ≤ staleness·‖ḟ‖ for any varying a ≤ τ, in the discounted norm
// ‖f‖² = ∫₀ᵗ e^(−ρ(t−r))·f(r)² dr.
func (b *Feedback) staleness() float64 { return grown(b.file.Trigger.Forget/2, b.Age()) }

// lag bounds how far a rate_of state's estimate trails the true rate, by Schur's test on the filter's weights:
// ‖error‖² ≤ gain²·(‖żᵢ‖² + e^(−ρt)·zᵢ(0)²/mean). The second part is there because the estimate starts from zero.
func (b *Feedback) lag(i int) (gain, mean float64) {
	rho, age, filter := b.file.Trigger.Forget, b.Age(), b.file.States[i].Filter
	mean, memory := filter+age/2, filter+age
	return math.Sqrt(mean * math.Exp(rho*age) * memory / max(1-rho*memory, 0)), mean
}
