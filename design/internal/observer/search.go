package observer

import (
	"context"
	"math"

	"tacet/design/internal/ident"
	"tacet/internal/controller"
)

const (
	orderPrice = 0.03 // in merit, per state
	knobRange  = 12
)

// highestOrder leaves room for two states behind each sensor.
func highestOrder(m *ident.Model) int { return min(max(12, 2*m.Outputs()), 24) }

// candidate is a law with its figures.
type candidate struct {
	maker *lqg
	knobs knobs
	law   *controller.ObserverLaw
	verdict
	merit float64
}

// search finds the order and the knobs of least merit. It returns nil when no law stabilises the model.
func search(ctx context.Context, j *judge, reduction *ident.Reduction) *candidate {
	const patience, outclassed = 3, 3.5
	var best *candidate
	for order, stale := 1, 0; order <= reduction.Orders() && stale < patience && ctx.Err() == nil; order++ {
		c := newClimber(j, newLQG(reduction.Reduce(order), j.goal))
		if best != nil {
			c.try(best.knobs)
		}
		c.scatter()
		if c.best != nil && (best == nil || c.best.merit < best.merit+outclassed) {
			c.climb()
		}
		switch {
		case c.best != nil && (best == nil || c.best.merit < best.merit):
			best, stale = c.best, 0
		case best != nil && best.gain < 1 && order > len(j.goal.weights)+1:
			stale++
		}
	}
	return relaxed(j, best)
}

// relaxed climbs again with some room above each limit that even the best law exceeds. An unstable plant may need that
// much just to stay up, and the penalty would otherwise give away all performance for the last few percent of it.
func relaxed(j *judge, best *candidate) *candidate {
	const exceeded = 1.03
	if best == nil {
		return nil
	}
	eased, g := *j, *j.goal
	eased.goal = &g
	if best.peak > exceeded*g.peak {
		g.peak = 1.1 * best.peak
	}
	if best.swing > exceeded*g.swing {
		g.swing = 1.3 * best.swing
	}
	if best.noise > exceeded*g.noiseLimit(best.verdict) {
		g.noiseFloor = 1.3 * best.noise
	}
	if g.limits == j.goal.limits && g.noiseFloor == j.goal.noiseFloor {
		return best
	}
	c := newClimber(&eased, best.maker)
	c.try(best.knobs)
	c.climb()
	return c.best
}

// climber is a pattern search over the knobs of one small model.
type climber struct {
	judge *judge
	maker *lqg
	tried map[knobs]bool
	best  *candidate
}

func newClimber(j *judge, maker *lqg) *climber {
	return &climber{judge: j, maker: maker, tried: map[knobs]bool{}}
}

// try reports whether the knobs are the best so far, by more than a trifle.
func (c *climber) try(at knobs) bool {
	const trifle = 2e-3
	for _, knob := range at {
		if math.Abs(knob) > knobRange {
			return false
		}
	}
	if c.tried[at] {
		return false
	}
	c.tried[at] = true
	law := c.maker.law(at)
	if law == nil {
		return false
	}
	v := c.judge.verdict(law)
	merit := c.judge.goal.merit(v) + orderPrice*float64(c.maker.order)
	if math.IsInf(merit, 1) || c.best != nil && merit > c.best.merit-trifle {
		return false
	}
	c.best = &candidate{c.maker, at, law, v, merit}
	return true
}

// scatter tries a coarse grid.
func (c *climber) scatter() {
	drifts := []float64{-1, 2}
	if c.maker.constants == 0 {
		drifts = drifts[:1]
	}
	for _, price := range []float64{-2, 0, 1.5} {
		for _, anywhere := range []float64{-1, 3} {
			for _, atInput := range []float64{-1, 3} {
				for _, drift := range drifts {
					c.try(knobs{effort: price, damping: -3, stateNoise: anywhere, inputNoise: atInput, loadDrift: drift + max(atInput, 0), biasDrift: drift})
				}
			}
		}
	}
}

// climb moves along each knob, and along the filter's knobs together, for as long as that helps.
func (c *climber) climb() {
	const rounds = 3
	moves := []knobs{{effort: 1}, {loadDrift: 1}, {inputNoise: 1}, {stateNoise: 1}, {damping: 1}, {stateNoise: 1, inputNoise: 1, loadDrift: 1}, {effort: 1, loadDrift: 1}}
	if len(c.judge.goal.held) > 0 && len(c.judge.goal.free) > 0 {
		moves = append(moves, knobs{biasDrift: 1})
	}
	if c.judge.goal.inputs > 1 {
		moves = append(moves, knobs{effortTilt: 1})
	}
	if len(c.judge.goal.held) > 1 {
		moves = append(moves, knobs{driftTilt: 1})
	}
	for _, size := range []float64{2, 0.75, 0.25} {
		for range rounds {
			before := c.best
			for _, move := range moves {
				if !c.follow(move, size) {
					c.follow(move, -size)
				}
			}
			if before.merit-c.best.merit < 0.02 {
				break
			}
		}
	}
}

func (c *climber) follow(move knobs, size float64) (moved bool) {
	for {
		at := c.best.knobs
		for k, share := range move {
			if c.maker.constants > 0 || k != loadDrift {
				at[k] += share * size
			}
		}
		if !c.try(at) {
			return moved
		}
		moved = true
	}
}
