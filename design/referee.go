package design

import (
	"context"
	"errors"
	"sync"

	"tacet/design/internal/claim"
	"tacet/design/internal/ident"
	"tacet/design/internal/logs"
	"tacet/design/internal/observer"
	"tacet/design/internal/outcome"
	"tacet/design/internal/robust"
	"tacet/internal/rig"
)

// referee looks at the logs without taking the rig file's states to be all that there are. Each of its two
// results is computed once, when first asked for.
type referee struct {
	identify func() (*ident.Model, error)     // the high-order model
	fallBack func() (*outcome.Outcome, error) // the design of method observer
}

func newReferee(ctx context.Context, r *rig.Rig, read []*logs.Log) referee {
	other := *r
	if other.Design.Method = rig.Observer; r.Design.Trigger != rig.Periodic {
		other.Design.Trigger = rig.DeadBand
	}
	identify := sync.OnceValues(func() (*ident.Model, error) {
		if err := other.RequireRegions(); err != nil {
			return nil, err
		}
		return ident.Fit(ctx, &other, read, 1)
	})
	return referee{identify, sync.OnceValues(func() (*outcome.Outcome, error) {
		return designBy(ctx, observerMethod{identify}, &other, read, func(string) {})
	})}
}

// judge tries a certified state feedback on the high-order model, and returns the fault that it finds, or "".
// A fault refuses a design of method robust. The paper's methods claim nothing beyond their model, so they get a warning.
func (j referee) judge(o *outcome.Outcome) (fault string) {
	if o.Controller == nil || o.Controller.Observer != nil {
		return ""
	}
	judged, why := false, "the log is too coarse for a law this quick"
	model, err := j.identify()
	if err == nil {
		fault, judged = observer.Referee(model, o.Controller)
	} else if refusal, ok := errors.AsType[*claim.Refusal](err); ok {
		why = refusal.Reason
	} else {
		why = err.Error()
	}
	switch strict := o.Controller.Method == rig.Robust; {
	case fault != "" && strict:
		fault = "the law of method robust " + fault
		o.Refusal = claim.Refuse(claim.Dynamics, fault).Suggest(robust.SlowerDecays(o.Rig.Design.Decay)...)
		o.Controller, o.Summary, o.Claims, o.Warnings = nil, nil, nil, o.Rig.Warnings
	case fault != "":
		o.Warnings = append(o.Warnings, "do not run this law on the rig: it "+fault)
	case !judged && strict:
		o.Warnings = append(o.Warnings, "the law could not be checked against dead time, lags and resonances that the rig file leaves out: "+why)
	}
	return fault
}
