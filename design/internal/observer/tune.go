package observer

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"tacet/design/internal/smallgain"
	"tacet/internal/controller"
	"tacet/internal/law"
	"tacet/internal/rig"
	"tacet/internal/words"
)

const (
	costAllowance = 1.08 // over the cost of writing at every step
	// A trigger that would still write on more than this share of the steps may spend more.
	busy          = 0.1
	busyAllowance = 1.15
	ordinary      = 0.5 // the upsets, as a share of those that the law is designed for
	// Bands are in rooms. The trigger alone may not use more than these shares of a state's range and of an input's room.
	narrowest   = 5e-4
	widest      = 0.25
	bandRatio   = 1.35
	errorShare  = 0.15
	utmostShare = 0.35 // in place of errorShare, where that leaves the band too near the input's noise
	quietBand   = 2.5
	inputShare  = 0.25
	patience    = 0.5 // in settling times
	episodes    = 6
	episodeWork = 4e6 // multiplications, roughly
)

// leads is a trigger's lead onwards, and its lead on a turn.
type leads [2]float64

var triedLeads = []leads{{0, 0}, {0.35, 0.35}, {0.7, 0.7}, {0.35, -0.7}, {0, -0.7}, {-0.6, -0.6}}

// episode is a kick and then a load, with noise, on the fitted model.
type episode struct {
	kick, load []float64
	noise      []float64 // by step, then e and the measured disturbances
}

// tuner finds the dead-band and the lead that write least at nearly the cost of writing at every step.
type tuner struct {
	file     *controller.File
	weights  []float64
	band     *law.DeadBand
	episodes []episode
	steps    int // in each
}

func tune(a *analysis, g *goal, kicks *mat.Dense, box []float64, noise float64) (controller.Trigger, error) {
	f := a.file
	exact, err := a.with(controller.Trigger{Kind: rig.Periodic}, box)
	if err != nil {
		return controller.Trigger{}, err
	}
	t := &tuner{file: f, weights: g.weights, band: exact.band}
	t.band.Patience = words.Up(patience * max(a.settling(), 4) * f.Observer.Step)
	t.draw(g, kicks, a.settling())
	cost, _ := t.run(0, leads{})
	top := max(widestBand(exact, errorShare), min(2*quietBand*noise, widestBand(exact, utmostShare)))
	band, lead, writes := t.fewestWrites(top, costAllowance*cost)
	if float64(writes) > busy*float64(episodes*t.steps) {
		band, lead, _ = t.fewestWrites(top, busyAllowance*cost)
	}
	trigger := deadBand(f, band, lead)
	trigger.Patience = t.band.Patience
	return trigger, nil
}

// fewestWrites goes down from the widest band. Cost falls as the band narrows, so the first that passes writes least.
func (t *tuner) fewestWrites(top, mostCost float64) (band float64, lead leads, fewest int) {
	band, fewest = narrowest, episodes*t.steps+1
	for _, tried := range triedLeads {
		for width := top; width >= narrowest; width /= bandRatio {
			cost, writes := t.run(width, tried)
			if cost <= mostCost && writes < fewest {
				band, lead, fewest = width, tried, writes
			}
			if cost <= mostCost || writes > fewest {
				break
			}
		}
	}
	return band, lead, fewest
}

func deadBand(f *controller.File, band float64, lead leads) controller.Trigger {
	trigger := controller.Trigger{Kind: rig.DeadBand, Lead: lead[0], TurnLead: lead[1]}
	for _, room := range f.Observer.Room {
		trigger.Band = append(trigger.Band, words.Down(band*room))
	}
	return trigger
}

// widestBand keeps the trigger's part in each claim to its share. The claims are linear in the band.
func widestBand(exact *disturbed, share float64) float64 {
	wider := *exact
	wider.inputs = slices.Clone(exact.inputs)
	floats.AddConst(1, wider.inputs)
	_, from := exact.closeVarying()
	_, to := wider.closeVarying()
	before, after := exact.ripple(), wider.ripple()
	band := widest
	for k, i := range exact.file.Sensors() {
		room := exact.box[i] / *exact.file.States[i].Region
		band = min(band, share*room/max(to[k]-from[k], after[k]-before[k]))
	}
	for j := range exact.inputs {
		row := len(from) + j
		band = min(band, max(inputShare, share)*min(-exact.band.Low[j], exact.band.High[j])/(after[row]-before[row]))
	}
	return max(band, narrowest)
}

// draw gives each upset time to die away, and then a quiet spell.
func (t *tuner) draw(g *goal, kicks *mat.Dense, settling float64) {
	model := &t.file.Observer.Model
	ny, root := len(model.Theta), smallgain.NoiseRoot(model.Noise)
	work := float64(ny*len(model.Theta[0]) + len(t.file.Observer.Law.A)*len(t.file.Observer.Law.A))
	steps := int(max(min(max(8*settling, 600), episodeWork/work), min(3*settling, 100_000)))
	t.steps = steps
	random := rand.New(rand.NewPCG(1, 2))
	_, directions := kicks.Dims()
	for k := range episodes {
		weights := mat.NewVecDense(directions, nil)
		for i := range directions {
			weights.SetVec(i, random.NormFloat64())
		}
		var kick mat.VecDense
		kick.MulVec(kicks, weights)
		e := episode{kick: kick.RawVector().Data, load: make([]float64, g.inputs), noise: make([]float64, steps*(ny+len(g.knownNoise)))}
		floats.Scale(ordinary, e.kick)
		input := k % g.inputs
		e.load[input] = g.loadSizes[input] * ordinary * (0.25 + 0.4*random.Float64()) * float64(1-2*random.IntN(2))
		for noise := range slices.Chunk(e.noise, ny+len(g.knownNoise)) {
			for k, deviation := range g.knownNoise {
				noise[ny+k] = deviation * random.NormFloat64()
			}
			for j := range ny {
				draw := random.NormFloat64()
				for i := range ny {
					noise[i] += real(root.At(i, j)) * draw
				}
			}
		}
		t.episodes = append(t.episodes, e)
	}
}

// run returns the cost and the writes over all episodes.
func (t *tuner) run(band float64, lead leads) (cost float64, writes int) {
	b := t.band
	b.Band, b.Lead, b.TurnLead = slices.Repeat([]float64{band}, len(b.Band)), lead[0], lead[1]
	wanted := make([]float64, len(b.Band))
	for _, e := range t.episodes {
		l := newLinearLoop(&t.file.Observer.Model, &t.file.Observer.Law, Corner{Gain: 1, Latency: latencyOf(t.file).Centre()})
		l.plant.Knock(e.kick)
		b.Written()
		clear(b.Moved)
		ny, measured := len(l.e), len(t.file.MeasuredDisturbances)
		for at := 0; at < len(e.noise); at += ny + measured {
			copy(l.w[:measured], e.noise[at+ny:])
			if copy(l.e, e.noise[at:]); 2*at >= len(e.noise) {
				copy(l.load, e.load)
			}
			for j, u := range l.read() {
				wanted[j] = min(max(u, b.Low[j]), b.High[j])
			}
			if excess, fire := b.Watch(t.file.Observer.Step, wanted, l.u); fire {
				writes++
				for j, u := range wanted {
					l.u[j] = b.Target(j, u, l.u[j], excess)
				}
				b.Written()
			}
			l.act()
			cost += weightedPower(t.weights, l.expected)
		}
	}
	return cost, writes
}
