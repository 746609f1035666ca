package design

import (
	"context"
	"slices"
	"strings"
	"sync"

	"tacet/design/internal/claim"
	"tacet/design/internal/observer"
	"tacet/design/internal/outcome"
	"tacet/internal/rig"
)

// tried marks a remedy with which the whole design was repeated, and certified.
const tried = " (tried on these logs)"

// advise completes a refusal. It designs again with each change that was suggested, and puts those that work first
// among the remedies. For method robust, it also names what the high-order model has and the rig file lacks.
func advise(ctx context.Context, o *outcome.Outcome, j referee) {
	refusal := o.Refusal
	working := make([]string, len(refusal.Untried))
	var running sync.WaitGroup
	for k, doses := range refusal.Untried {
		running.Go(func() {
			if at := slices.IndexFunc(doses, func(c claim.Change) bool { return works(ctx, o, c) }); at >= 0 {
				working[k] = doses[at].Advice + tried
			}
		})
	}
	var first, last []string
	if o.Rig.Design.Method == rig.Robust {
		hidden := nameHidden(refusal, j)
		if other, err := j.fallBack(); err == nil && other.Refusal == nil {
			if last = []string{"set design.method to observer" + defaultTrigger(o.Rig) + tried}; hidden {
				first, last = last, nil
			}
		}
	}
	running.Wait()
	var remedies []string
	for _, remedy := range slices.Concat(first, working, last) {
		if remedy != "" && !slices.Contains(remedies, remedy) {
			remedies = append(remedies, remedy)
		}
	}
	refusal.Remedies, refusal.Untried = slices.Insert(refusal.Remedies, 0, remedies...), nil
}

// defaultTrigger is needed because the triggers of robust, but for periodic, are not observer's.
func defaultTrigger(r *rig.Rig) string {
	if r.Design.Trigger == rig.Periodic {
		return ""
	}
	return ", with no design.trigger"
}

// nameHidden adds the high-order model's parts to a refusal that they may explain, and reports whether there are any.
func nameHidden(refusal *claim.Refusal, j referee) bool {
	model, err := j.identify()
	if err != nil {
		return false
	}
	hidden := observer.Hidden(model)
	if hidden != "" && !strings.Contains(refusal.Reason, hidden) {
		refusal.Reason += ". The plant has more to it than the rig file's states: a model of higher order has " + hidden
	}
	return hidden != ""
}

// works reports whether the changed rig gets a certificate that the referee accepts.
func works(ctx context.Context, o *outcome.Outcome, change claim.Change) bool {
	r := *o.Rig
	r.States, r.Actuators = slices.Clone(r.States), slices.Clone(r.Actuators)
	change.Apply(&r)
	m := methods[r.Design.Method]
	if r.Design.Method == rig.Robust {
		m = robustMethod{quick: true}
	}
	if m.checkRig(&r) != nil {
		return false
	}
	again, err := designBy(ctx, m, &r, o.Logs, func(string) {})
	return err == nil && again.Refusal == nil && newReferee(ctx, &r, o.Logs).judge(again) == ""
}
