package observer

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"tacet/design/internal/algebra"
	"tacet/design/internal/cmat"
	"tacet/design/internal/smallgain"
	"tacet/internal/arx"
	"tacet/internal/controller"
	"tacet/internal/law"
)

// judge scores laws on the high-order model, at a few frequencies. It only guides the search, and proves nothing.
type judge struct {
	goal   *goal
	model  *controller.Predictor
	set    *controller.PlantSet
	points []point
	noise  cmat.Matrix
	rests  [][]float64 // see restsOf
	keep   cmat.Arena  // is never reset
	arena  cmat.Arena
}

// point is one frequency, with what does not depend on the law.
type point struct {
	arc   cmat.Arc
	width float64 // its share of the circle
	plant smallgain.PlantFactors
	doubt smallgain.Doubt
	kicks cmat.Matrix // the errors in the equations after each of some knocks that are typical of the logs
}

// verdict is a law's figures. The cost is the integral of the weighted squared errors after all upsets.
type verdict struct {
	limits
	stable bool
	cost   float64
	tail   float64 // the time constant of the response to a load
	spread float64 // roughly the worst plant's root mean square error under noise, in regions
	slack  float64 // roughly the worst plant's error per unit of the trigger's band
	reach  float64 // the highest frequency at which the law matters
}

// newJudge takes the middle of each band, and any further frequencies. kicks has a column of filter values for each.
func newJudge(g *goal, model *controller.Predictor, set *controller.PlantSet, kicks *mat.Dense, further []float64) *judge {
	j := &judge{goal: g, model: model, set: set, noise: smallgain.NoiseRoot(model.Noise), rests: restsOf(model, g.inputs, g.held)}
	omegas := append(slices.Clone(further), set.Edges[1]/1000) // or else a slow integrator would hide below the grid
	for band, from := range set.Edges[:len(set.Edges)-1] {
		omegas = append(omegas, (from+set.Edges[band+1])/2)
	}
	slices.Sort(omegas)
	plant := smallgain.NewPlant(model, g.inputs)
	for k, omega := range omegas {
		from, to := 0.0, math.Pi
		if k > 0 {
			from = (omegas[k-1] + omega) / 2
		}
		if k+1 < len(omegas) {
			to = (omega + omegas[k+1]) / 2
		}
		arc := cmat.NewArc(omega, omega)
		j.points = append(j.points, point{
			arc: arc, width: (to - from) / math.Pi, plant: plant.At(&j.keep, arc),
			doubt: smallgain.DoubtAt(set, arc, g.latency.Centre()), kicks: j.kicksAt(arc, kicks),
		})
	}
	return j
}

// kicksAt returns Theta·(zI − F)⁻¹·kicks, with F the filters' transition.
func (j *judge) kicksAt(arc cmat.Arc, kicks *mat.Dense) cmat.Matrix {
	a, n := &j.arena, len(j.model.Poles)
	a.Reset()
	filter, _ := arx.NewBasis(j.model.Poles).StateSpace()
	transition, theta, values := a.Real(filter), a.Real(j.model.Theta), a.Real(controller.MatrixOf(kicks))
	response := j.keep.New(theta.Rows, values.Cols, false)
	for first := 0; first < theta.Cols; first += n {
		response.Add(0, 0, cmat.Plus, a.Response(transition, a.Slice(values, first, 0, n, values.Cols), a.Slice(theta, 0, first, theta.Rows, n), arc))
	}
	return response
}

// typicalKicks scales the states that the logs show, so that they move the largest output by kickSize.
func typicalKicks(model *controller.Predictor, typical *mat.Dense) *mat.Dense {
	outputs := algebra.Product(model.Theta.Dense(), typical)
	largest := 0.0
	for i := range model.Theta {
		largest = max(largest, mat.Norm(outputs.RowView(i), 2))
	}
	return scaled(kickSize/largest, typical)
}

func (j *judge) verdict(l *controller.ObserverLaw) verdict {
	// The first reading acts unfiltered, and only once, so it may cause this much more noise than the others.
	const once = 2.5
	v := j.respond(smallgain.NewLaw(l))
	compensator, z := law.NewCompensator(l), make([]float64, len(l.D[0]))
	bump := make([]float64, j.goal.inputs)
	for k := range j.noise.Cols {
		for i := range j.noise.Rows {
			z[i] = real(j.noise.At(i, k))
		}
		compensator.Start(z)
		for input, u := range compensator.Wanted {
			bump[input] = math.Hypot(bump[input], u)
		}
	}
	v.noise = max(v.noise, slices.Max(bump)/once)
	if v.stable {
		for _, rest := range j.rests {
			v.cost += startSize * startSize * j.afterStart(l, rest, v.reach)
		}
	}
	return v
}

// afterStart is the weighted squared error after a start from this rest. The law may mistake part of the offset for a
// slow mode, which no frequency response shows. What is left after a while is taken to fade as it has been.
func (j *judge) afterStart(recursion *controller.ObserverLaw, rest []float64, reach float64) (cost float64) {
	half := int(min(40/reach, 300)) + 2*j.goal.deadTime
	l := newLinearLoop(j.model, recursion, Corner{Gain: 1, Latency: j.goal.latency.Centre()})
	l.startAt(rest)
	var quarters [4]float64
	for step := range 2 * half {
		copy(l.u, l.read())
		l.act()
		quarters[2*step/half] += weightedPower(j.goal.weights, l.expected)
	}
	fading := min(quarters[3]/(quarters[2]+1e-300), 1-float64(half)/float64(2*half+2*j.goal.steps))
	return floats.Sum(quarters[:]) + quarters[3]*fading/(1-fading)
}

func weightedPower(weights, y []float64) (power float64) {
	for i, weight := range weights {
		power += weight * weight * y[i] * y[i]
	}
	return power
}

func (j *judge) respond(law *smallgain.Law) (v verdict) {
	const trusted = 2.2 // radians that the determinant may turn between two points
	const matters = 0.2 // |T|
	a, phase := &j.arena, 0.0
	noise, spread, loadCost, area := make([]float64, j.goal.inputs), make([]float64, len(j.goal.weights)), 0.0, 0.0
	for k := range j.points {
		p := &j.points[k]
		a.Reset()
		at := law.At(a, p.arc)
		c := smallgain.Close(a, p.arc, p.plant, at, j.goal.latency)
		turn := math.Remainder(cmplx.Phase(c.Det)-phase, 2*math.Pi)
		if phase += turn; !(math.Abs(turn) < trusted) {
			return verdict{}
		}
		perturbed := c.Perturb(a, p.doubt)
		gain := perturbed.Gain(a)
		v.gain = max(v.gain, gain)
		sensitivity, complementary := c.Sensitivity(a, 0), spectralSize(a, c.Sensitivity(a, 1))
		if v.peak = max(v.peak, spectralSize(a, sensitivity), complementary); complementary > matters {
			v.reach = p.arc.Omega
		}

		shaken, kicked := a.Mul(c.Equation, j.noise), a.Mul(c.Equation, p.kicks)
		known, swing := c.Known(a, p.plant, at), 0.0
		for input := range noise {
			// Where the loop rejects loads, the input has to follow the drift that the model counts as noise.
			noise[input] += p.width * min(rowPower(sensitivity, input), 1) *
				(rowPower(shaken, c.Outputs+input) + sizedPower(known, c.Outputs+input, j.goal.knownNoise))
			swing = max(swing, rowPower(kicked, c.Outputs+input))
		}
		v.swing += p.width * math.Sqrt(swing)
		for output, weight := range j.goal.weights {
			v.cost += p.width * weight * weight * rowPower(kicked, output)
			v.slack = max(v.slack, rowSum(c.Matrix, output, c.Outputs)/(1-min(gain, 0.9)))
			spread[output] += p.width * rowPower(shaken, output) / math.Pow(1-min(gain, 0.95), 2)
		}
		load := j.afterSteps(p, c.Load, j.goal.loadSizes)
		if loadCost += p.width * load; k == 0 {
			area = load
		}
		v.cost += p.width * (load + j.afterSteps(p, known, j.goal.knownSizes) + j.afterBiases(p, &c))
	}
	v.stable, v.noise, v.tail = math.Abs(phase) < math.Pi/2, math.Sqrt(slices.Max(noise)), area/(2*loadCost)
	v.spread = math.Sqrt(slices.Max(spread))
	return v
}

// afterSteps is the weighted power of the outputs, when each column of a response is driven by a step of its size.
// An output that is not held may keep an offset, so for it the step fades.
func (j *judge) afterSteps(p *point, response cmat.Matrix, sizes []float64) (power float64) {
	lasting, fading := cmat.Square(p.arc.Z-1), cmat.Square(p.arc.Z-complex(1-j.goal.rate/5, 0))
	for _, output := range j.goal.held {
		power += j.goal.weights[output] * j.goal.weights[output] * sizedPower(response, output, sizes) / lasting
	}
	for _, output := range j.goal.free {
		power += j.goal.weights[output] * j.goal.weights[output] * sizedPower(response, output, sizes) / fading
	}
	return power
}

// afterBiases is afterSteps for an offset in each output that is not held.
func (j *judge) afterBiases(p *point, c *smallgain.Closed) float64 {
	a, g := &j.arena, j.goal
	if len(g.held) == 0 || len(g.free) == 0 {
		return 0
	}
	sizes := a.Floats(c.Outputs)
	for _, output := range g.free {
		sizes[output] = biasSize
	}
	return j.afterSteps(p, a.Mul(c.Equation, p.plant.Den), sizes)
}

// rowPower sums the squares of a row.
func rowPower(m cmat.Matrix, row int) (power float64) {
	for _, entry := range m.Mid[row*m.Cols : (row+1)*m.Cols] {
		power += cmat.Square(entry)
	}
	return power
}

// sizedPower is rowPower for the first few columns, each times its size.
func sizedPower(m cmat.Matrix, row int, sizes []float64) (power float64) {
	for col, size := range sizes {
		power += size * size * cmat.Square(m.At(row, col))
	}
	return power
}

// rowSum sums the magnitudes in a row, from one column on.
func rowSum(m cmat.Matrix, row, from int) (sum float64) {
	for col := from; col < m.Cols; col++ {
		sum += m.Bound(row, col)
	}
	return sum
}

func spectralSize(a *cmat.Arena, m cmat.Matrix) float64 {
	sizes := a.Floats(len(m.Mid))
	for k, entry := range m.Mid {
		sizes[k] = cmat.Abs(entry)
	}
	return a.SpectralBound(sizes, m.Rows)
}

// noiseLimit also leaves the trigger a band that is wider than the noise, or else noise would cause most of the writes.
func (g *goal) noiseLimit(v verdict) float64 {
	return max(min(g.noise, utmostShare/(quietBand*v.slack)), g.noiseFloor)
}

// merit is the logarithm of the cost, with penalties. Lower is better.
func (g *goal) merit(v verdict) float64 {
	over := func(value, limit float64) float64 { return math.Log(max(value/limit, 1)) }
	merit := math.Log(v.cost) + 5*over(v.peak, g.peak) + 3*over(v.noise, g.noiseLimit(v)) + over(v.swing, g.swing) +
		8*over(v.gain, g.gain) + 40*over(v.gain, 0.9) + 4*over(v.spread, 0.3)
	if len(g.held) > 0 {
		merit += 0.3 * over(v.tail*g.aim, 1)
	}
	if !v.stable || math.IsNaN(merit) {
		return math.Inf(1)
	}
	return merit
}
