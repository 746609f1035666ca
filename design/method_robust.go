package design

import (
	"context"
	"errors"
	"io"
	"slices"

	"tacet/design/internal/claim"
	"tacet/design/internal/fit"
	"tacet/design/internal/outcome"
	"tacet/design/internal/proof"
	"tacet/design/internal/report"
	"tacet/design/internal/robust"
	"tacet/internal/controller"
	"tacet/internal/rig"
)

// robustMethod is state feedback, certified for the polled loop and for every plant that the data allow.
type robustMethod struct {
	// quick refuses without looking for the cause, which takes longer than the search.
	quick bool
}

func (robustMethod) checkRig(r *rig.Rig) error {
	if err := r.RequireRegions(); err != nil {
		return err
	}
	return robust.CheckSize(r)
}

func (m robustMethod) design(ctx context.Context, o *outcome.Outcome, progress func(string)) error {
	if err := fitEquations(ctx, o, progress); err != nil {
		return err
	}
	found, err := robust.Search(ctx, o.Rig, o.Fit)
	if err == nil || errors.Is(err, robust.ErrNone) {
		found = tryFilters(ctx, o, found)
	}
	switch {
	case found != nil:
	case !errors.Is(err, robust.ErrNone):
		return err
	case m.quick:
		return claim.Refuse(claim.Unknown, "no gain could be certified", "set design.method to robust, to have the cause looked for")
	default:
		progress("none found; looking for the cause")
		return robust.Diagnose(ctx, o.Rig, o.Fit)
	}
	result, err := found.Finish(ctx)
	if err != nil {
		return err
	}
	o.Controller, o.Summary, o.Warnings = result.Controller, result.Summary, append(o.Warnings, result.Warnings...)
	return nil
}

// tryFilters shortens the rate filters that the rig file leaves open, or else lengthens them, for as long as that
// helps. Each takes a new fit, since the fit sees the rates through the same filter as the loop.
func tryFilters(ctx context.Context, o *outcome.Outcome, best *robust.Found) *robust.Found {
	if !slices.ContainsFunc(o.Rig.States, func(s rig.State) bool { return s.RateOf != "" && s.Filter == 0 }) {
		return best
	}
	first := best
	for _, stretches := range [][]float64{{0.4, 0.15, 0.05}, {2.5, 6}} {
		for _, stretch := range stretches {
			model, err := fit.Fit(ctx, o.Rig, o.Logs, fit.Options{FilterStretch: stretch})
			if err != nil {
				break
			}
			if found, err := robust.Search(ctx, o.Rig, model); err == nil && found.Beats(best) {
				o.Fit, o.Notes, best = model, model.Notes, found
			} else if best != nil {
				break
			}
		}
		if best != first {
			break
		}
	}
	return best
}

func (robustMethod) claims(f *controller.File) claim.List { return proof.Verify(f) }

func (robustMethod) warnings(f *controller.File) []string { return robust.Warnings(f) }

func (robustMethod) retrigger(f *controller.File, kind string, every int) (*controller.File, bool) {
	return robust.Retrigger(f, kind, every)
}

func (robustMethod) tooSlow() string { return periodTooLong }

func (robustMethod) printDesign(w io.Writer, o *outcome.Outcome) {
	if printEquations(w, o); o.Controller != nil {
		printSampled(w, o.Controller, o.Summary)
	}
}

func (robustMethod) printCertificate(w io.Writer, f *controller.File) {
	if loop, err := proof.Open(f); err == nil { // a verified file opens
		printSampled(w, f, loop.Summarise())
	}
}

func (robustMethod) asJSON(o *outcome.Outcome) (fit, summary any) { return fitAsJSON(o.Fit), o.Summary }

func (robustMethod) page() report.Method { return report.Robust{} }
