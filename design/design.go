// Package design turns logged experiments into a certified controller, and checks certificates.
package design

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"tacet/design/internal/claim"
	"tacet/design/internal/fit"
	"tacet/design/internal/logs"
	"tacet/design/internal/outcome"
	"tacet/design/internal/robust"
	"tacet/internal/controller"
	"tacet/internal/exit"
	"tacet/internal/rig"
)

// Result is a design, certified or refused.
type Result struct {
	// Controller is verified. It is nil when the design was refused.
	Controller *controller.File

	outcome outcome.Outcome
}

// Design fits the logs and designs for the rig. progress, which may be nil, hears of each stage.
// A refusal is an error with exit.NoCertificate, and comes with a Result that shows how far the design got.
func Design(ctx context.Context, r *rig.Rig, logPaths []string, progress func(string)) (*Result, error) {
	if progress == nil {
		progress = func(string) {}
	}
	if err := checkRig(r); err != nil {
		return nil, err
	}
	result := &Result{outcome: outcome.Outcome{Rig: r, Warnings: slices.Clone(r.Warnings)}}
	o := &result.outcome
	for _, path := range logPaths {
		progress("reading " + path)
		log, err := logs.Read(path, r)
		if err != nil {
			return nil, err
		}
		o.Logs = append(o.Logs, log)
	}
	err := certify(ctx, o, progress)
	if errors.As(err, &o.Refusal) {
		o.Controller = nil
		return result, exit.With(exit.NoCertificate, err)
	}
	if err != nil {
		return nil, err
	}
	result.Controller = o.Controller
	return result, nil
}

func checkRig(r *rig.Rig) error {
	if r.Design.Method == rig.Robust {
		if err := r.RequireRegions(); err != nil {
			return err
		}
	}
	return robust.CheckSize(r)
}

func certify(ctx context.Context, o *outcome.Outcome, progress func(string)) (err error) {
	progress("fitting the model")
	if o.Fit, err = fit.Fit(ctx, o.Rig, o.Logs, fit.Options{}); err != nil {
		return err
	}
	progress("searching for a gain and a trigger")
	if o.Rig.Design.Method == rig.Robust {
		err = designRobust(ctx, o, progress)
	} else {
		err = designPaper(ctx, o)
	}
	if err != nil {
		return err
	}
	progress("verifying the certificate")
	// Verify what a reader of the file will get, not what is in memory.
	text, err := o.Controller.Marshal()
	if err == nil {
		o.Controller, err = controller.Parse(text)
	}
	if err == nil {
		o.Claims = claimsOf(o.Controller)
		err = o.Claims.Err()
	}
	if err != nil {
		return claim.Refuse(claim.Unknown, fmt.Sprintf("the design did not pass its own verification: %v", err),
			"change the region or the decay a little, and report this as a bug")
	}
	return nil
}

func designRobust(ctx context.Context, o *outcome.Outcome, progress func(string)) error {
	found, err := robust.Search(ctx, o.Rig, o.Fit)
	if err == nil || errors.Is(err, robust.ErrNone) {
		found = tryFilters(ctx, o, found)
	}
	if found == nil {
		if errors.Is(err, robust.ErrNone) {
			progress("none found; looking for the cause")
			return robust.Diagnose(ctx, o.Rig, o.Fit)
		}
		return err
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
				o.Fit, best = model, found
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
