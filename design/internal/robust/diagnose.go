package robust

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"tacet/design/internal/claim"
	"tacet/design/internal/fit"
	"tacet/design/internal/proof"
	"tacet/internal/controller"
	"tacet/internal/rig"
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
	near  []claim.Change // to the point of rest, when the set-point is only close to one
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
			refusal.Untried = append(refusal.Untried, s.explain(found).Untried...)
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
		return refusal.Suggest(slowerDecay(slower), slowerDecay(slower/2))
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
	if len(suspects) == 1 {
		return suspects[0].explain(found)
	}
	// No remedy for one cause works alone, so only their sum is suggested.
	var reasons, checks []string
	var changes []claim.Change
	var cause claim.Cause
	for _, s := range suspects {
		one := s.explain(found)
		cause, reasons = cmp.Or(cause, one.Cause), append(reasons, one.Reason)
		checks = append(checks, slices.DeleteFunc(one.Remedies, func(remedy string) bool { return !strings.HasPrefix(remedy, "check ") })...)
		if len(one.Untried) > 0 && len(one.Untried[0]) > 0 {
			changes = append(changes, one.Untried[0][0])
		}
	}
	refusal := claim.Refuse(cause, strings.Join(reasons, "; also, "), checks...)
	if len(changes) == len(suspects) {
		return refusal.Suggest(together(changes...))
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
	decay := d.draft.Certificate.Decay
	switch plant, err := proof.Scale(frame(d.draft, 1)); {
	case slower > 0:
		return claim.Refuse(claim.Decay, fmt.Sprintf("no law could be certified to make this rig decay at %g per second", decay))
	case err == nil && outOfReach(plant, decay):
		return claim.Refuse(claim.Actuator,
			fmt.Sprintf("the actuators cannot make the fitted model decay at %g per second, even with exact data and no limits: "+
				"part of the plant is out of their reach", decay),
			"check in the fitted equations that each actuator acts where you expect",
			"check for states that no actuator influences, and for more entries in design.integral than there are actuators")
	}
	return claim.Refuse(claim.Unknown, "the actuators reach every part of the fitted model, but the search found no gain that it could certify, and no single cause",
		"check that the regions are in proportion to how far the states move together")
}

// outOfReach applies the Popov-Belevitch-Hautus test to each mode that is slower than the decay: [F − λI, B] must
// have full rank.
func outOfReach(plant *proof.Plant, decay float64) bool {
	const faint = 0.01
	n, m := plant.B.Dims()
	var poles mat.Eigen
	if !poles.Factorize(plant.F.Slice(0, n, 0, n), mat.EigenNone) {
		return false
	}
	return slices.ContainsFunc(poles.Values(nil), func(pole complex128) bool {
		pencil := mat.NewDense(2*n, 2*(n+m), nil) // the complex matrix as a real one
		for _, half := range []int{0, 1} {
			block := pencil.Slice(half*n, (half+1)*n, half*(n+m), (half+1)*(n+m)).(*mat.Dense)
			block.Augment(plant.F.Slice(0, n, 0, n), plant.B)
			for i := range n {
				block.Set(i, i, block.At(i, i)-real(pole))
				pencil.Set(half*n+i, (1-half)*(n+m)+i, float64(1-2*half)*imag(pole))
			}
		}
		var svd mat.SVD
		return real(pole) > -decay && svd.Factorize(pencil, mat.SVDNone) && slices.Min(svd.Values(nil)) < faint*decay
	})
}
