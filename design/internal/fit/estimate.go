package fit

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// noiseDominates is the share of the data's energy in some direction above which that direction counts as unexcited.
const noiseDominates = 0.5

// evidence is the logs, integrated in the ways that the error bounds need.
type evidence struct {
	clean   *table
	noisier *table // with as much noise again as the sensors have
	doubt   *table // under declared bounds: how far each term may be from its value

	// cruder is integrated less well. crudeShare of what that does to the fit is allowed for what remains.
	cruder     *table
	crudeShare float64
}

// estimate is a regression with the radius of its set.
type estimate struct {
	*regression
	radius     []float64
	noiseShare float64
	noisiest   []float64 // the direction with that share, in the basis
}

// search fits windows of each length. Of the fits that predict about as well as any on the closed loop's time scale,
// it returns the one with the smallest set, or nil when none is finite. The smallest set of all may come from windows
// so long that they average the plant's motion away.
func (p *problem) search(ctx context.Context, e *evidence, b basis) (*estimate, error) {
	var candidates []*estimate
	var shorter *regression
	for k, length := range p.lengths(e.clean, b) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		g := p.regress(e.clean, b, e.clean.tapered(length))
		other := shorter
		if k == 0 {
			other = p.neighbour(e.clean, b, length)
		}
		shorter = g
		candidates = append(candidates, p.bound(e, g, other))
	}
	if candidates = slices.DeleteFunc(candidates, func(c *estimate) bool { return math.IsNaN(p.size(c)) }); len(candidates) == 0 {
		return nil, nil
	}
	// When every set is unbounded, the fit is only shown.
	if bounded := slices.DeleteFunc(slices.Clone(candidates), func(c *estimate) bool { return math.IsInf(p.size(c), 1) }); len(bounded) > 0 {
		candidates = bounded
	}
	return slices.MinFunc(p.goodPredictors(e, candidates), func(x, y *estimate) int {
		return cmp.Or(cmp.Compare(p.size(x), p.size(y)), cmp.Compare(x.noiseShare, y.noiseShare))
	}), nil
}

// goodPredictors keeps the fits whose error on the closed loop's time scale is near the least.
func (p *problem) goodPredictors(v *evidence, candidates []*estimate) []*estimate {
	const nearly, negligible = 1.1, 0.02
	b := candidates[0].basis
	f := v.clean.tapered(p.scales(v.clean, b)[0])
	if len(candidates) == 1 || len(f.starts) == 0 {
		return candidates
	}
	w, y := b.equations(v.clean, f)
	errors := map[*estimate]float64{}
	least := math.Inf(1)
	for _, c := range candidates {
		residual := c.misfit(w, y)
		for _, i := range p.fitted {
			errors[c] = math.Hypot(errors[c], rms(column(residual, i))/rateSize(column(y, i)))
		}
		least = min(least, errors[c])
	}
	return slices.DeleteFunc(candidates, func(c *estimate) bool { return errors[c] > nearly*least+negligible })
}

// lengths lists the window lengths to fit, in cells.
func (p *problem) lengths(t *table, b basis) []int {
	if given := p.rig.Design.Window.Seconds(); given > 0 {
		return []int{p.cellsIn(given)}
	}
	return usableLengths(t, b)
}

// usableLengths lists the powers of two that leave several equations per coefficient.
func usableLengths(t *table, b basis) []int {
	const perCoefficient, fewest = 4, 30
	lengths := []int{1}
	for length := 2; len(t.tapered(length).starts) >= max(perCoefficient*b.width(), fewest); length *= 2 {
		lengths = append(lengths, length)
	}
	return lengths
}

func (p *problem) cellsIn(seconds float64) int {
	return int(min(max(math.Round(seconds/p.cellSeconds()), 1), 2*maxCells))
}

func (p *problem) cellSeconds() float64 { return p.step * float64(p.cellRows) }

// neighbour fits windows of half the length, or of twice when there is no half. It is nil when too few fit.
func (p *problem) neighbour(t *table, b basis, length int) *regression {
	f := t.tapered(max(length/2, 1))
	if length == 1 {
		f = t.tapered(2)
	}
	if len(f.starts) < 2*b.width() {
		return nil
	}
	return p.regress(t, b, f)
}

// size ranks estimates by the mean logarithmic width of their sets.
func (p *problem) size(e *estimate) float64 {
	size := e.logWidth()
	for _, i := range p.fitted {
		size += math.Log(e.radius[i]) / float64(len(p.fitted))
	}
	if e.noiseShare >= noiseDominates {
		return math.Inf(1)
	}
	return size
}

// bound finds the radius of each state's set. Chance is only one part of it: the others are biases, which
// more data of the same kind do not shrink.
func (p *problem) bound(e *evidence, g, otherLength *regression) *estimate {
	result := &estimate{regression: g, radius: make([]float64, p.n)}
	dw, de := g.noiseEffect(e, g.frame)
	noiseBias := result.weighNoise(dw, de)
	if p.declared {
		p.boundDeclared(result, e)
		return result
	}
	var cruder *regression
	if e.cruder != nil {
		cruder = p.regress(e.cruder, g.basis, g.frame)
	}
	scatters, disturbanceBias := g.scatters(), p.disturbanceBias(g, e.clean, de)
	for _, i := range p.fitted {
		radius := scatters[i].radius(p.unknowns(), p.confidencePerState()) + noiseBias[i] + disturbanceBias[i]
		if otherLength != nil {
			radius += windowBias(g.frame, otherLength.frame) * g.distance(otherLength, i)
		}
		if cruder != nil {
			radius += e.crudeShare * g.distance(cruder, i)
		}
		result.radius[i] = max(radius, g.roundingRadius(i))
	}
	return result
}

func (p *problem) confidencePerState() float64 {
	return 1 - (1-p.rig.Design.Confidence)/float64(max(len(p.fitted), 1))
}

// roundingRadius keeps the set of exact data from being smaller than the arithmetic can tell.
func (g *regression) roundingRadius(i int) float64 {
	return max(1e-12*floats.Norm(column(g.y, i), 2), math.SmallestNonzeroFloat32)
}
