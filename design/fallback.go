package design

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"tacet/design/internal/ident"
	"tacet/design/internal/logs"
	"tacet/design/internal/observer"
	"tacet/design/internal/outcome"
	"tacet/internal/controller"
	"tacet/internal/rig"
	"tacet/internal/words"
)

// A certificate of method robust is passed over when it covers less than leastRange of the region, or when its final
// accuracy is more than coarsestAccuracy of what it covers.
const (
	leastRange       = 0.2
	coarsestAccuracy = 0.5
)

// choose returns the design of the rig's method. With none given, that is robust's where it certifies something
// useful and survives the check against the high-order model, and otherwise observer's.
func choose(ctx context.Context, r *rig.Rig, read []*logs.Log, progress func(string)) (*outcome.Outcome, error) {
	if !r.Design.Automatic {
		return designBy(ctx, methods[r.Design.Method], r, read, progress)
	}
	other := *r
	if other.Design.Method = rig.Observer; r.Design.Trigger != rig.Periodic {
		other.Design.Trigger = rig.DeadBand
	}
	// The fallback starts at once, so that on two cores it costs little time.
	spare, cancel := context.WithCancel(ctx)
	identify := sync.OnceValues(func() (*ident.Model, error) { return ident.Fit(spare, &other, read, 1) })
	fallBack := sync.OnceValues(func() (*outcome.Outcome, error) {
		return designBy(spare, observerMethod{identify}, &other, read, func(string) {})
	})
	var running sync.WaitGroup
	running.Go(func() { _, _ = fallBack() }) // whoever needs the result asks again
	defer running.Wait()
	defer cancel()

	first, err := designBy(ctx, robustMethod{quick: true}, r, read, progress)
	if err != nil {
		return nil, err
	}
	objection, unsound := objectionTo(first, identify)
	if objection == "" {
		return first, ctx.Err()
	}
	progress("falling back to method observer")
	second, err := fallBack()
	switch {
	case err != nil:
		return nil, err
	case second.Refusal == nil || unsound:
	case first.Refusal == nil:
		first.Warnings = append(first.Warnings, objection+", and method observer certifies nothing: "+second.Refusal.Reason)
		return first, nil
	case second.Observer == nil:
		// With no model of its own, observer knows less of the cause than robust can find out.
		return designBy(ctx, robustMethod{}, r, read, progress)
	}
	second.Fallback = objection
	second.Warnings = append(second.Warnings, ignoredKeys(r)...)
	return second, nil
}

// objectionTo says why robust's design will not do, or returns "". An unsound one must not be used at all.
func objectionTo(o *outcome.Outcome, identify func() (*ident.Model, error)) (objection string, unsound bool) {
	if o.Refusal != nil {
		return "method robust, which needs every state measured and no dead time, certifies nothing here (" + o.Refusal.Reason + ")", false
	}
	if model, err := identify(); err == nil {
		if fault := observer.Referee(model, o.Controller); fault != "" {
			return "the law of method robust " + fault, true
		}
	}
	return promisesLittle(o.Controller), false
}

func promisesLittle(f *controller.File) string {
	proof, covered, coarsest := f.Certificate.SampledProof, 0.0, 0.0
	for _, i := range f.Sensors() {
		covered, coarsest = max(covered, proof.Range[i] / *f.States[i].Region), max(coarsest, proof.Accuracy[i]/proof.Range[i])
	}
	switch {
	case covered < leastRange:
		return fmt.Sprintf("method robust certifies only %s of the region", words.Percent(covered))
	case coarsest > coarsestAccuracy:
		return fmt.Sprintf("method robust promises an accuracy of only %s of its range", words.Percent(coarsest))
	}
	return ""
}

// ignoredKeys warns of declared bounds, which only robust can honour.
func ignoredKeys(r *rig.Rig) []string {
	if len(r.Design.ModelError) == 0 && !slices.ContainsFunc(r.States, func(s rig.State) bool { return s.Noise != nil }) {
		return nil
	}
	return []string{"method observer takes the noise and the model's error from the logs, so the declared bounds were not used"}
}
