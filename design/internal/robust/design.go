package robust

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"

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
	f, _, err := draft(r, model)
	if err != nil {
		return err
	}
	refusal := diagnosis{rig: r, model: model, draft: f}.refuse(ctx)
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
	f, warnings, err := draft(r, model)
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
	return &Found{rig: r, model: model, search: s, warnings: warnings}, nil
}

// Beats reports whether this search found something clearly better than another, which may be nil.
func (f *Found) Beats(other *Found) bool {
	const clearly = 0.1
	return other == nil || f.search.leader().merit > other.search.leader().merit+clearly
}

// Finish chooses among the best candidates by simulation, tunes the trigger and states the claims.
func (f *Found) Finish(ctx context.Context) (*Result, error) {
	r := f.rig
	loop, w, err := choose(ctx, f.search.finalists())
	if err != nil {
		return nil, err
	}
	period, age := longestPeriod(ctx, loop, w)
	loop = widenStart(loop, r)
	if len(r.Design.Integral) > 0 && len(r.Design.Load) == 0 {
		loop = allowLoad(loop)
	}
	summary := loop.Summarise()
	summary.LongestPeriod, summary.LongestAge = period, age
	return &Result{Controller: loop.File(), Summary: summary, Warnings: append(f.warnings, givenUp(loop, f.model)...)}, ctx.Err()
}

// givenUp says where the result falls short of the request, or rests on extrapolation.
func givenUp(loop *proof.Loop, model *fit.Model) []string {
	const nearlyAll = 0.9
	f := loop.File()
	var warnings, unseen []string
	shares := make([]float64, f.RigStates())
	for i := range shares {
		extent, seen := f.Certificate.Range[i], model.Range[i]
		shares[i] = extent / *f.States[i].Region
		if room := (seen[1] - seen[0]) / 2; f.Setpoint[i]-extent < seen[0]-room || f.Setpoint[i]+extent > seen[1]+room {
			unseen = append(unseen, fmt.Sprintf("%s (logged from %.3g to %.3g)", f.States[i].Name, seen[0], seen[1]))
		}
	}
	if floats.Max(shares) < nearlyAll {
		warnings = append(warnings, fmt.Sprintf("the region was backed off to %.0f%% of the request: %s", 100*floats.Max(shares), limitedBy(loop)))
	}
	if natural := -floats.Max(growthRates(loop.Plant)); natural > f.Certificate.Decay {
		warnings = append(warnings, fmt.Sprintf("near the set-point the plant decays at %.3g/s by itself, so the law has little to do; "+
			"for tighter control, raise design.decay above that", natural))
	}
	if unseen != nil {
		warnings = append(warnings, "the certified range goes well beyond the data in "+fit.List(unseen)+
			", where the guarantee rests on the library being right")
	}
	return warnings
}

func limitedBy(loop *proof.Loop) string {
	f := loop.File()
	box, effort := loop.Fill()
	switch {
	case effort > box && box < 0.95:
		usage := floats.DivTo(make([]float64, len(loop.Effort)), loop.Effort, loop.Room)
		return f.Actuators[floats.MaxIdx(usage)].Name + " would saturate beyond it; wider limits or a lower decay give more"
	case f.Certificate.Multipliers.Box[0] < *f.States[0].Region:
		return "further out the nonlinear terms are too strong or too uncertain; richer data or a lower decay give more"
	}
	return "the rest is kept in hand for sensor noise and for the first moments after a start; a shorter period gives more"
}
