package robust

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"tacet/design/internal/claim"
	"tacet/design/internal/fit"
	"tacet/internal/controller"
	"tacet/internal/rig"
	"tacet/internal/words"
)

// suspect is one thing that may stand in the way of a certificate. It is guilty if one exists without it.
type suspect struct {
	remove  func(f *controller.File)
	explain func(found *search) *claim.Refusal
}

// diagnosis names the cause of a failed search.
type diagnosis struct {
	rig   *rig.Rig
	model *fit.Model
	draft *controller.File
}

func (d diagnosis) without(ctx context.Context, suspects ...suspect) (*search, bool) {
	f := fork(d.draft)
	for _, s := range suspects {
		s.remove(f)
	}
	found := newSearch(f)
	return found, found.find(ctx)
}

// refuse tries the design without each suspect in turn, then without several, and then at slower decay rates.
func (d diagnosis) refuse(ctx context.Context) *claim.Refusal {
	var refusal *claim.Refusal
	suspects := d.suspects(ctx)
	for _, s := range suspects {
		if found, ok := d.without(ctx, s); ok && refusal == nil {
			refusal = s.explain(found)
		} else if ok {
			refusal.Remedies = append(refusal.Remedies, s.explain(found).Remedies[0])
		}
	}
	slower := d.slowerDecay(ctx)
	if refusal == nil && slower == 0 {
		refusal = d.several(ctx, suspects)
	}
	if refusal == nil {
		refusal = d.unreachable(slower)
	}
	if slower > 0 {
		refusal.Remedies = slices.Insert(refusal.Remedies, min(1, len(refusal.Remedies)), fmt.Sprintf("ask for less: design.decay: %.2g can be certified", slower))
	}
	return refusal
}

// several removes all suspects, then puts back each one that the certificate can bear, the least likely first.
func (d diagnosis) several(ctx context.Context, suspects []suspect) *claim.Refusal {
	found, ok := d.without(ctx, suspects...)
	if !ok {
		return nil
	}
	for k := len(suspects) - 1; k >= 0 && len(suspects) > 1; k-- {
		fewer := slices.Delete(slices.Clone(suspects), k, k+1)
		if still, ok := d.without(ctx, fewer...); ok {
			suspects, found = fewer, still
		}
	}
	refusal := suspects[0].explain(found)
	for _, s := range suspects[1:] {
		other := s.explain(found)
		refusal.Reason += "; also, " + other.Reason
		refusal.Remedies = append(refusal.Remedies, other.Remedies[0])
	}
	if len(suspects) > 1 {
		refusal.Reason += ". Each remedy works only once the other causes are gone too"
	}
	return refusal
}

// slowerDecay returns a decay rate below the requested one that can be certified, or 0.
func (d diagnosis) slowerDecay(ctx context.Context) float64 {
	for _, share := range []float64{0.5, 0.2, 0.05, 0.01, 0.002} {
		decay := RoundDown(share * d.draft.Certificate.Decay)
		if _, ok := d.without(ctx, suspect{remove: func(f *controller.File) { f.Certificate.Decay = decay }}); ok {
			return decay
		}
	}
	return 0
}

func (d diagnosis) unreachable(slower float64) *claim.Refusal {
	if slower > 0 {
		return claim.Refuse(claim.Decay, fmt.Sprintf("this rig cannot be made to decay at %g per second", d.draft.Certificate.Decay))
	}
	return claim.Refuse(claim.Actuator,
		fmt.Sprintf("the actuators cannot make the fitted model decay at %g per second, even with exact data and no limits: "+
			"part of the plant is out of their reach", d.draft.Certificate.Decay),
		"check in the fitted equations that each actuator acts where you expect",
		"remove states that no actuator influences, or add the actuator that does")
}

func (d diagnosis) suspects(ctx context.Context) []suspect {
	zeros := make([]float64, len(d.draft.States))
	exact := func(f *controller.File) { f.Certificate.Assumptions.Radius = zeros }
	excitation := suspect{exact, func(*search) *claim.Refusal { return fit.Unexcited(d.leastKnown(), d.rig) }}
	library := suspect{func(f *controller.File) { f.Certificate.Assumptions.ModelError = zeros }, d.library}
	suspects := []suspect{excitation, library}
	if floats.Max(d.model.Unexplained) > 0.1 { // the misfit is then also what makes the set large
		library.remove = func(f *controller.File) { exact(f); f.Certificate.Assumptions.ModelError = zeros }
		suspects = []suspect{library, excitation}
	}
	suspects = append(suspects,
		suspect{func(f *controller.File) { f.Period, f.Delay = f.Period/1000, f.Delay/1000 }, func(found *search) *claim.Refusal { return d.period(ctx, found) }},
		suspect{widenLimits, d.actuator},
		suspect{silence, d.noise},
	)
	if d.draft.Disturbances > 0 || floats.Sum(d.draft.Certificate.Assumptions.Load) > 0 {
		suspects = append(suspects, suspect{calm, d.disturbance})
	}
	return suspects
}

// leastKnown names the terms and actuators whose uncertainty weighs most over the region.
func (d diagnosis) leastKnown() []string {
	const share = 0.4
	f := controller.ForRig(d.rig)
	library, err := f.Library()
	if err != nil {
		return d.model.Weakest
	}
	names, weights := slices.Concat(f.Terms, d.rig.ActuatorNames()), []float64{}
	for _, term := range library {
		weights = append(weights, term.Bounds(d.rig.Box()).Width()/2)
	}
	for j := range f.Actuators {
		weights = append(weights, frame(d.draft, 1).Trigger.Scale[j])
	}
	floats.Mul(weights, d.model.Spread[floats.MaxIdx(d.model.Radius)][:len(weights)])
	var least []string
	for k, weight := range weights {
		if weight >= share*floats.Max(weights) {
			least = append(least, names[k])
		}
	}
	return least
}

func (d diagnosis) library(*search) *claim.Refusal {
	worst, size := 0, 0.0
	for i, s := range d.rig.States {
		if relative := d.model.ModelError[i] / s.Region; relative > size {
			worst, size = i, relative
		}
	}
	return claim.Refuse(claim.Library,
		fmt.Sprintf("the library does not fit well enough: it leaves up to %.3g (%.0f%%) of the rate of %s unexplained, which could push the state out of the region",
			d.model.ModelError[worst], 100*d.model.Unexplained[worst], d.rig.States[worst].Name),
		append(d.model.LibraryRemedies(), "ask for a larger region, beside which that error is small")...)
}

// period halves the timing until a certificate exists, with whatever else the search that found one went without.
func (d diagnosis) period(ctx context.Context, found *search) *claim.Refusal {
	f := fork(found.draft)
	for period := RoundDown(d.draft.Age() / 3); ; period = RoundDown(period / 2) {
		if f.Period, f.Delay = period, period; period <= found.draft.Period || newSearch(f).find(ctx) {
			break
		}
	}
	return claim.Refuse(claim.Period,
		fmt.Sprintf("the period is too long: a decision can be %s old (period plus delay)", words.Seconds(d.draft.Age())),
		fmt.Sprintf("sample faster: a period of %s with a delay of as much can be certified", words.Seconds(f.Period)),
		"give the true delay if it is shorter than one period, which is the default")
}

func widenLimits(f *controller.File) {
	const factor = 1000
	f.Actuators = slices.Clone(f.Actuators)
	for j, a := range f.Actuators {
		span := factor * (a.Limits[1] - a.Limits[0])
		f.Actuators[j].Limits = [2]float64{f.RestInput[j] - span, f.RestInput[j] + span}
	}
}

func (d diagnosis) actuator(found *search) *claim.Refusal {
	loop, worst, shortfall := found.leader().loop, 0, 0.0
	for j, effort := range loop.Effort {
		if ratio := effort * loop.File().Trigger.Scale[j] / room(d.draft, j); ratio > shortfall {
			worst, shortfall = j, ratio
		}
	}
	name := d.draft.Actuators[worst].Name
	return claim.Refuse(claim.Actuator,
		fmt.Sprintf("the actuator is too weak: %s has ±%.3g of room around its rest input of %.3g, too little to hold even a small part of the region",
			name, room(d.draft, worst), d.draft.RestInput[worst]),
		fmt.Sprintf("widen the limits of %s, if the hardware allows: a design with ±%.2g of room exists", name, shortfall*room(d.draft, worst)),
		"move the set-point to where the rest input is nearer mid-range")
}

func silence(f *controller.File) {
	a := &f.Certificate.Assumptions
	a.SustainedNoise = make([]float64, len(a.Noise))
	a.Noise, a.Rounding = make([]float64, len(a.Noise)), make([]float64, len(a.Rounding))
	f.States = slices.Clone(f.States)
	for i := range f.States {
		f.States[i].Filter = min(f.States[i].Filter, f.Period/4)
	}
}

func (d diagnosis) noise(found *search) *claim.Refusal {
	loop, assumed := found.leader().loop, d.draft.Certificate.Assumptions
	box, scale := loop.File().Certificate.Multipliers.Box, loop.File().Trigger.Scale
	reason, remedy, worst := "", "", math.Inf(-1)
	for i, s := range d.draft.States[:d.draft.RigStates()] {
		sensor, gain := i, 1.0
		if s.RateOf != "" {
			sensor, gain = d.draft.StateIndex(s.RateOf), 2/s.Filter
		}
		if effect := loop.Sensitivity(i) * gain * assumed.Noise[sensor] / box[i]; effect > worst {
			name := d.draft.States[sensor].Name
			reason = fmt.Sprintf("the sensors are too noisy for this region: %s reads within ±%.3g", name, assumed.Noise[sensor])
			remedy, worst = "reduce the noise on "+name+", or declare its true bound as `noise` if the estimate is wrong", effect
		}
	}
	for j, a := range d.draft.Actuators {
		if effect := assumed.Rounding[j] / scale[j]; effect > worst {
			reason = fmt.Sprintf("the commands are too coarse for this region: %s is rounded by up to ±%.3g", a.Name, assumed.Rounding[j])
			remedy, worst = "write "+a.Name+" with a finer scale, or narrow its limits", effect
		}
	}
	return claim.Refuse(claim.Noise, reason, remedy, "ask for a larger region, beside which that error is small")
}

func calm(f *controller.File) {
	f.Certificate.Assumptions.Load = make([]float64, len(f.Actuators))
	library, err := f.Library()
	if err != nil {
		return
	}
	f.Model.A, f.Model.C = f.Model.A.Clone(), slices.Clone(f.Model.C)
	for i, row := range f.Model.A {
		for l := len(row) - f.Disturbances; l < len(row); l++ {
			f.Model.C[i] += row[l] * library[l].Value(f.Setpoint)
			row[l] = 0
		}
	}
}

func (d diagnosis) disturbance(*search) *claim.Refusal {
	names := slices.Clone(d.rig.Design.Disturbances)
	if floats.Sum(d.draft.Certificate.Assumptions.Load) > 0 {
		names = append(names, "design.load")
	}
	return claim.Refuse(claim.Disturbance, "the disturbance is too strong: "+fit.List(names)+" could push the state out of the region",
		"ask for a larger region, beside which the disturbance is small",
		"if a disturbance term is smooth, move it to design.library so that the law can cancel it")
}
