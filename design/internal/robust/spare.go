package robust

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"tacet/design/internal/proof"
	"tacet/internal/controller"
	"tacet/internal/rig"
)

// withSpareDelay returns the candidate certified for the longest delay that costs it almost nothing, or nil if there
// is none. A tick that an ordinary machine delays is then still covered.
func withSpareDelay(ctx context.Context, c *candidate, r *rig.Rig) (longest *candidate) {
	const steps = 6
	f, before := c.loop.File(), claimsOf(c, r)
	// Beyond this, the start-up allowance alone takes a quarter of the level.
	least, most := f.Age()/4, 0.25/f.Trigger.Forget
	if before == nil || most <= least {
		return nil
	}
	proof.Largest(math.Log(most/least), steps, func(stretch float64) bool {
		longer, spare := fork(f), RoundDown(least*math.Exp(stretch))
		longer.Delay = (controller.Duration(f.Delay) + controller.Duration(spare)).Seconds()
		longer.Certificate.Assumptions.SpareDelay = spare
		// Readings still come on every tick, so the noise averages as well as it did, and the plant's bounds stay.
		loop := analyse(ctx, c.loop.Plant, longer, c.weights)
		if loop == nil {
			return false
		}
		changed := rate(loop)
		if changed.weights = c.weights; !changed.certified() || !nearlyAsGood(claimsOf(changed, r), before) {
			return false
		}
		longest = changed
		return true
	})
	return longest
}

// claimsOf returns the file that a candidate would give with its widest trigger, or nil.
func claimsOf(c *candidate, r *rig.Rig) *controller.File {
	loop, ok := retrigger(c.loop, c.loop.File().Trigger.Kind, c.sigma, 0)
	if !ok {
		return nil
	}
	return widenStart(loop, r).File()
}

func nearlyAsGood(f, before *controller.File) bool {
	if f == nil {
		return false
	}
	const accuracyLost = 1.05
	rangeKept, kept := 0.985, 0.95
	if f.LoopAge() <= controller.UsualStall {
		rangeKept, kept = 0.94, 0.85
	}
	c, was := f.Certificate, before.Certificate
	for i := range f.RigStates() {
		if c.Range[i] < rangeKept*was.Range[i] || c.Accuracy[i] > accuracyLost*was.Accuracy[i] || c.Assumptions.StartRate[i] < kept*was.Assumptions.StartRate[i] {
			return false
		}
	}
	return f.Trigger.Sigma >= kept*before.Trigger.Sigma && floats.Equal(c.Assumptions.StartInput, was.Assumptions.StartInput)
}
