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
	"tacet/internal/words"
)

func (d diagnosis) suspects(ctx context.Context) []suspect {
	const wellKnown = 0.05
	zeros, assumed := make([]float64, len(d.draft.States)), d.draft.Certificate.Assumptions
	exact := func(f *controller.File) { f.Certificate.Assumptions.Radius = zeros }
	names, doubt := d.leastKnown()
	excitation := suspect{exact, func(*search) *claim.Refusal {
		if doubt < wellKnown {
			return claim.Refuse(claim.Decay, fmt.Sprintf("this decay leaves so little margin that even the fit's uncertainty of %s is too much", words.Percent(doubt)))
		}
		return fit.Unexcited(names, d.rig)
	}}
	library := suspect{func(f *controller.File) { f.Certificate.Assumptions.ModelError = zeros }, d.library}
	suspects := []suspect{library}
	if floats.Max(d.model.Unexplained) > 0.1 { // the misfit is then also what makes the set large
		suspects[0].remove = func(f *controller.File) { exact(f); library.remove(f) }
		suspects = append(suspects, excitation)
	} else if doubt >= wellKnown {
		suspects = []suspect{excitation, library}
	}
	placed := len(suspects) > 1
	if d.near != nil {
		suspects = slices.Insert(suspects, 0, suspect{balance, d.setpoint})
	}
	if assumed.Lateness > d.rig.Period.Seconds() {
		suspects = append(suspects, suspect{func(f *controller.File) { f.Delay, f.Certificate.Assumptions.Lateness = f.LoopDelay(), 0 }, d.lateness})
	}
	suspects = append(suspects,
		suspect{func(f *controller.File) { setTiming(f, f.Period/1000, f.LoopDelay()/1000) }, func(found *search) *claim.Refusal { return d.period(ctx, found) }},
		suspect{widenLimits, d.actuator},
		suspect{silence, d.noise},
	)
	if d.draft.Disturbances > 0 || floats.Sum(assumed.Load) > 0 {
		suspects = append(suspects, suspect{calm, d.disturbance})
	}
	if !placed {
		suspects = append(suspects, excitation)
	}
	return suspects
}

// leastKnown names the terms and actuators whose uncertainty weighs most over the region, in the equation where that
// is the largest share of the rate. It also returns that share.
func (d diagnosis) leastKnown() (least []string, doubt float64) {
	const share = 0.4
	f := controller.ForRig(d.rig)
	library, err := f.Library()
	if err != nil {
		return d.model.Weakest, 1
	}
	names, weights := slices.Concat(f.Terms, d.rig.ActuatorNames()), []float64{}
	for _, term := range library {
		weights = append(weights, term.Bounds(d.rig.Box()).Width()/2)
	}
	for j := range f.Actuators {
		weights = append(weights, frame(d.draft, 1).Trigger.Scale[j])
	}
	worst := 0
	for i, spread := range d.model.Spread {
		rate := floats.Norm(floats.MulTo(make([]float64, len(weights)), weights, d.model.Coefficients(i)[:len(weights)]), 1)
		if relative := floats.Dot(weights, spread[:len(weights)]) / rate; relative > doubt {
			worst, doubt = i, relative
		}
	}
	floats.Mul(weights, d.model.Spread[worst][:len(weights)])
	for k, weight := range weights {
		if weight >= share*floats.Max(weights) {
			least = append(least, names[k])
		}
	}
	return least, doubt
}

func (d diagnosis) library(*search) *claim.Refusal {
	worst, size := 0, 0.0
	for i, s := range d.rig.States {
		if relative := d.model.ModelError[i] / s.Region; relative > size {
			worst, size = i, relative
		}
	}
	return d.model.Misfit(
		fmt.Sprintf("the library does not fit well enough: it leaves up to %.3g (%.0f%%) of the rate of %s unexplained, which could push the state out of the region",
			d.model.ModelError[worst], 100*d.model.Unexplained[worst], d.rig.States[worst].Name)).Suggest(largerRegions()...)
}

// period halves the timing until a certificate exists, with whatever else the search that found one went without.
func (d diagnosis) period(ctx context.Context, found *search) *claim.Refusal {
	f, delay := fork(found.draft), d.rig.Delay.Seconds()
	period := RoundDown(min(d.draft.LoopAge()/3, d.draft.Period))
	for ; period > found.draft.Period; period = RoundDown(period / 2) {
		if setTiming(f, period, min(period, delay)); newSearch(f).find(ctx) {
			break
		}
	}
	return claim.Refuse(claim.Period,
		fmt.Sprintf("the period is too long: a decision can be %s old (period plus delay%s)", words.Seconds(d.draft.Age()), andLateness(d.draft)),
		"check the true delay with `tacet check`: the default is one period").Suggest(shorterPeriod(period, delay), shorterPeriod(period/2, delay))
}

func (d diagnosis) lateness(*search) *claim.Refusal {
	return claim.Refuse(claim.Dynamics,
		fmt.Sprintf("in the log the actuators act about %s late, through dead time or a lag, which this method can only treat as delay", words.Seconds(d.model.Lag)),
		"check that each row of the log holds the inputs applied from its time on")
}

// balance takes away the model's rate at the set-point.
func balance(f *controller.File) {
	library, err := f.Library()
	if err != nil {
		return
	}
	zeta := make([]float64, len(library))
	library.Eval(zeta, f.Setpoint)
	f.Model.C = slices.Clone(f.Model.C)
	for i := range f.RigStates() {
		f.Model.C[i] = -floats.Dot(f.Model.A[i], zeta) - floats.Dot(f.Model.B[i], f.RestInput)
	}
}

func (d diagnosis) setpoint(*search) *claim.Refusal {
	return claim.Refuse(claim.Setpoint, "the set-point is not quite a point of rest, and the drift there could push the state out of the region",
		"check the set-point's digits, and the sensors' offsets").Suggest(d.near...)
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
		"check the limits of "+name+", and their unit").Suggest(widerLimits(d.draft, worst, d.draft.RestInput[worst], shortfall*room(d.draft, worst))...)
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
	return claim.Refuse(claim.Noise, reason, remedy).Suggest(largerRegions()...)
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
		"check whether a disturbance term is smooth: in design.library, the law can cancel it").Suggest(largerRegions()...)
}
