// Package observer is method observer: event-triggered output feedback, for plants with hidden states and dead time.
//
// Package ident gives a high-order model, a set of plants around it, and small models. Each small model gets LQG laws,
// which are judged on the high-order one. The best gets a dead-band trigger and a certificate, which Verify derives
// again from the file. docs/observer.md has the method and the proof. Signals are scaled as in internal/controller,
// and times are in steps unless they are said to be seconds.
package observer

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"tacet/design/internal/algebra"
	"tacet/design/internal/claim"
	"tacet/design/internal/ident"
	"tacet/design/internal/logs"
	"tacet/design/internal/smallgain"
	"tacet/internal/controller"
	"tacet/internal/rig"
	"tacet/internal/terms"
	"tacet/internal/words"
)

const (
	// A law that matters only far below the step's Nyquist frequency gets a longer step, at which it reaches usualReach.
	// When nothing can be certified, longer steps are tried while the logs have this many of them.
	leastStepsToRetry = 150
)

var usualReach = algebra.Knob("REACH", 0.15)

// Result is a design, as far as it got.
type Result struct {
	Controller *controller.File // nil after a refusal; the caller verifies it
	Plant      *Description     // nil when the data allowed no model
	Summary    *Summary
	Notes      []string
	Warnings   []string
}

// Design starts from the model that ident.Fit gave with no least step. A *claim.Refusal comes with a Result.
func Design(ctx context.Context, r *rig.Rig, read []*logs.Log, first *ident.Model) (*Result, error) {
	best, refusal := designFor(ctx, r, first)
	for model := first; ctx.Err() == nil; {
		stretch := 3
		if best != nil {
			stretch = min(int(usualReach/best.reach), model.Steps/(4*leastStepsToRetry))
		}
		if stretch < 3 || model.Steps/stretch < leastStepsToRetry {
			break
		}
		var err error
		if model, err = ident.Fit(ctx, r, read, stretch*periodsPerStep(model.File)); err != nil {
			break
		}
		coarser, _ := designFor(ctx, r, model)
		had := best != nil
		if best = cmp.Or(coarser, best); had {
			break
		}
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if best == nil {
		return &Result{Plant: describe(first, nil), Notes: notesOn(first)}, refusal
	}
	return best.finish(ctx)
}

func periodsPerStep(f *controller.File) int { return int(math.Round(f.Observer.Step / f.Period)) }

// draft is a law that is stable for the whole set, and has no trigger yet.
type draft struct {
	*candidate
	rig      *rig.Rig
	model    *ident.Model
	kicks    *mat.Dense
	analysis *analysis
	unheld   []string // states that could have been held, had the data been better
}

// designFor holds as many outputs as it can. The error is that of holding the most.
func designFor(ctx context.Context, r *rig.Rig, first *ident.Model) (*draft, error) {
	held := first.Holdable()
	model, refusal := first.Holding(held)
	for err := refusal; err != nil; model, err = first.Holding(held) {
		if held = held[:max(len(held)-1, 0)]; len(held) < max(len(r.Design.Integral), 1) {
			return nil, refusal
		}
	}
	var names []string
	for _, output := range held {
		names = append(names, model.File.States[model.File.Sensors()[output]].Name)
	}
	set, reduction := model.Set(), model.Reduction(highestOrder)
	refusal = nil
	for count := len(names); count >= 0; count-- {
		f, observer := *model.File, *model.File.Observer
		f.Observer, observer.Held = &observer, append([]string{}, names[:count]...)
		f.Certificate = controller.Certificate{Kind: controller.Sampled, Level: new(1.0), ObserverProof: &controller.ObserverProof{Set: set}}
		d := &draft{rig: r, model: model, kicks: typicalKicks(&observer.Model, reduction.Typical), unheld: names[count:]}
		err := d.find(ctx, &f, reduction)
		if err == nil {
			return d, nil
		}
		if algebra.Knob("DEBUG", 0) > 0 {
			println(count, f.Observer.Step, err.Error())
		}
		if refusal = cmp.Or(refusal, err); !errors.As(err, new(*claim.Refusal)) {
			return nil, err
		}
	}
	return nil, refusal
}

// find searches on a grid of frequencies, and checks the result on all of them. Where that shows a peak that the grid
// missed, it searches again with a finer grid there.
func (d *draft) find(ctx context.Context, f *controller.File, reduction *ident.Reduction) error {
	const rounds, missed = 3, 1.15
	g, set := newGoal(d.rig, f, d.model.Steps), &f.Certificate.ObserverProof.Set
	var further []float64
	for round := range rounds {
		j := newJudge(g, &f.Observer.Model, set, d.kicks, further)
		if d.candidate = search(ctx, j, reduction); ctx.Err() != nil {
			return ctx.Err()
		}
		if d.candidate == nil || d.gain >= 1 {
			return d.tooUncertain(j)
		}
		d.maker.addStart(d.law)
		f.Observer.Law = *d.law
		d.analysis = analyse(f)
		if d.analysis.robust() && (d.analysis.Gain < missed*max(d.gain, g.gain) || round == rounds-1) {
			return d.checkUseful(j)
		}
		for k := -8; k <= 8; k++ {
			further = append(further, min(d.analysis.Worst*(1+0.01*float64(k)), math.Pi))
		}
	}
	return claim.Refuse(claim.Unknown, "each law that looked stable failed the exact check, at a sharp resonance", recordMore)
}

// checkUseful refuses a law that is stable only because it does next to nothing, or that promises nothing.
func (d *draft) checkUseful(j *judge) error {
	const idle = 0.8 // of the open loop's cost
	f := d.analysis.file
	if settling := d.analysis.settling(); settling > 2*float64(d.model.Steps) || d.analysis.offset > offsetTolerance {
		return tooSlow(f, settling)
	}
	if len(f.Observer.Held) == 0 {
		if open := j.verdict(smallgain.NewLaw(idleLaw(d.law))); open.stable && d.cost > idle*open.cost {
			return tooSlow(f, math.Inf(1))
		}
	}
	proof, err := d.certify(controller.Trigger{Kind: rig.Periodic})
	if err != nil {
		return err
	}
	for _, i := range f.Sensors() {
		if slices.Contains(f.Observer.Held, f.States[i].Name) && proof.RMS[i] >= proof.Box[i] {
			return promisesNothing(f, proof, i)
		}
	}
	return nil
}

func idleLaw(l *controller.ObserverLaw) *controller.ObserverLaw {
	idle := *l
	idle.C, idle.D, idle.Preview = controller.MatrixOf(scaled(0, l.C.Dense())), controller.MatrixOf(scaled(0, l.D.Dense())), nil
	return &idle
}

// certify chooses the box that admits the largest upsets.
func (d *draft) certify(trigger controller.Trigger) (best *controller.ObserverProof, err error) {
	const shrink, smallest, highestGain = 0.8, 0.03, 0.97
	f, most := d.analysis.file, math.Inf(-1)
	for share := 1.0; share > smallest; share *= shrink {
		disturbed, err := d.analysis.with(trigger, d.boxAt(share))
		if err != nil {
			return nil, err
		}
		if proof := disturbed.proof(); proof != nil && proof.SmallGain < max(highestGain, d.analysis.Gain+1e-9) {
			size := 0.0
			for _, upset := range proof.Upsets {
				size += math.Log(upset.Size + 1e-300)
			}
			if size > most+0.05 {
				best, most = proof, size
			}
		}
		if len(disturbed.terms.slopes) == 0 {
			break
		}
	}
	if best == nil {
		return nil, termsTooStrong(f)
	}
	return best, nil
}

// boxAt keeps a state within what the logs cover when a library term in it was dropped, since the user has said that
// the plant is not linear there.
func (d *draft) boxAt(share float64) []float64 {
	f := d.analysis.file
	box := boxOf(f, share)
	for _, source := range d.model.Dropped {
		term, err := terms.Compile(source, d.rig.Scope())
		for _, i := range f.Sensors() {
			if logged := d.model.Range[i]; err == nil && term.Uses(i) && slices.Contains(d.rig.Design.Library, source) {
				box[i] = min(box[i], max(logged[1]-f.Observer.Rest[i], f.Observer.Rest[i]-logged[0]))
			}
		}
	}
	for i, half := range box {
		box[i] = words.Down(half)
	}
	return box
}

// finish tunes the trigger and states the claims.
func (d *draft) finish(ctx context.Context) (_ *Result, err error) {
	f := d.analysis.file
	if f.Trigger = (controller.Trigger{Kind: rig.Periodic}); d.rig.Design.Trigger != rig.Periodic {
		if f.Trigger, err = tune(d.analysis, d.maker.goal, d.kicks); err != nil {
			return nil, err
		}
	}
	proof, err := d.certify(f.Trigger)
	if err != nil {
		return nil, err
	}
	round(proof)
	f.Certificate.ObserverProof = proof
	result := &Result{Controller: f, Plant: describe(d.model, d.maker.Reduced), Summary: d.summarise(), Notes: notesOn(d.model)}
	result.Warnings = d.warnings(result)
	return result, ctx.Err()
}
