package robust

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"tacet/design/internal/fit"
	"tacet/design/internal/proof"
	"tacet/internal/controller"
	"tacet/internal/exit"
	"tacet/internal/rig"
)

// Limits on a design's size. At these, one of the programs takes seconds, and a search solves dozens.
const (
	maxStates    = 20
	maxActuators = 8
	maxTerms     = 100
)

// Result is a controller with its claims stated. The caller verifies it.
type Result struct {
	Controller *controller.File
	Summary    *proof.Summary
	Warnings   []string
}

// CheckSize refuses a rig that is too large to design for.
func CheckSize(r *rig.Rig) error {
	states, terms := len(r.States)+len(r.Design.Integral), len(r.Design.Library)
	if states <= maxStates && len(r.Actuators) <= maxActuators && terms <= maxTerms {
		return nil
	}
	return exit.Errorf(exit.BadInput, "%s: a design takes at most %d states, %d actuators and %d library terms, and this rig has %d, %d and %d; "+
		"split it into separate loops, or shorten the library", r.Path, maxStates, maxActuators, maxTerms, states, len(r.Actuators), terms)
}

// ErrNone means that the search found no certificate. Diagnose says why, which takes longer.
var ErrNone = errors.New("no certificate was found")

// Diagnose returns the *claim.Refusal that explains an ErrNone.
func Diagnose(ctx context.Context, r *rig.Rig, model *fit.Model) error {
	f, noticed, err := draft(r, model)
	if err != nil {
		return err
	}
	refusal := diagnosis{rig: r, model: model, draft: f, near: noticed.near}.refuse(ctx)
	return cmp.Or(ctx.Err(), error(refusal))
}

// Found is a search that has found certified candidates.
type Found struct {
	rig      *rig.Rig
	model    *fit.Model
	search   *search
	warnings []string
}

// Search looks for the best gain. A set-point that cannot be held is a *claim.Refusal, and any other failure to
// certify is ErrNone.
func Search(ctx context.Context, r *rig.Rig, model *fit.Model) (*Found, error) {
	f, noticed, err := draft(r, model)
	if err != nil {
		return nil, err
	}
	s := newSearch(f)
	if !s.find(ctx) {
		return nil, cmp.Or(s.err, ErrNone)
	}
	if s.climb(ctx, func() bool { return false }); s.err != nil {
		return nil, s.err
	}
	return &Found{rig: r, model: model, search: s, warnings: noticed.warnings}, nil
}

// Beats reports whether this search found something clearly better than another, which may be nil.
func (f *Found) Beats(other *Found) bool {
	const clearly = 0.1
	return other == nil || f.search.leader().merit > other.search.leader().merit+clearly
}

// Finish chooses among the best candidates by simulation, tunes the trigger and states the claims.
func (f *Found) Finish(ctx context.Context) (*Result, error) {
	r := f.rig
	loop, w, err := choose(ctx, f.search.finalists(), r)
	if err != nil {
		return nil, err
	}
	period, age := longestPeriod(ctx, loop, w)
	loop = widenStart(loop, r)
	if len(r.Design.Integral) > 0 && len(r.Design.Load) == 0 {
		loop = allowLoad(loop)
	}
	provable, warnings := loop.File().Certificate.Range, slices.Concat(f.warnings, givenUp(loop))
	warnings = append(warnings, keepToLogs(loop.File(), f.model)...)
	warnings = slices.Concat(warnings, extrapolated(loop, f.model), Warnings(loop.File()))
	if start := loop.File().UnsafeStart(r); start != "" {
		warnings = append(warnings, start)
	}
	summary := loop.Summarise()
	summary.LongestPeriod, summary.LongestAge, summary.Provable = period, age, provable
	return &Result{Controller: loop.File(), Summary: summary, Warnings: warnings}, ctx.Err()
}
