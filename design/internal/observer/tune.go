package observer

import (
	"math"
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
	ordinary      = 0.5  // the upsets, as a share of those that the law is designed for
	// Bands are in rooms. The trigger alone may not use more than these shares of a state's range and of an input's room.
	narrowest   = 5e-4
	widest      = 0.25
	bandRatio   = 1.35
	errorShare  = 0.15
	inputShare  = 0.25
	episodes    = 6
	episodeWork = 4e6 // multiplications, roughly
)

var leads = []float64{0, 0.35, 0.7}

// episode is a kick and then a load, with noise, on the fitted model.
type episode struct {
	kick, load []float64
	noise      []float64 // by step, then by output
}

// tuner finds the dead-band and the lead that write least at nearly the cost of writing at every step.
type tuner struct {
	file     *controller.File
	weights  []float64
	band     *law.DeadBand
	episodes []episode
}

func tune(a *analysis, g *goal, kicks *mat.Dense, box []float64) (controller.Trigger, error) {
	f := a.file
	exact, err := a.with(controller.Trigger{Kind: rig.Periodic}, box)
	if err != nil {
		return controller.Trigger{}, err
	}
	t := &tuner{file: f, weights: g.weights, band: exact.band}
	t.draw(g, kicks, a.settling())
	cost, _ := t.run(0, 0)
	band, lead, fewest := narrowest, 0.0, math.MaxInt
	for _, tried := range leads {
		// Cost falls as the band narrows, so the widest band that passes is the one that writes least.
		for width := widestBand(exact); width >= narrowest; width /= bandRatio {
			spent, writes := t.run(width, tried)
			if spent <= costAllowance*cost && writes < fewest {
				band, lead, fewest = width, tried, writes
			}
			if spent <= costAllowance*cost || writes > fewest {
				break
			}
		}
	}
	trigger := controller.Trigger{Kind: rig.DeadBand, Lead: lead}
	for _, room := range f.Observer.Room {
		trigger.Band = append(trigger.Band, words.Down(band*room))
	}
	return trigger, nil
}

// widestBand keeps the trigger's part in each claim to its share. The claims are linear in the band.
func widestBand(exact *disturbed) float64 {
	wider := *exact
	wider.inputs = slices.Clone(exact.inputs)
	floats.AddConst(1, wider.inputs)
	_, from := exact.closeVarying()
	_, to := wider.closeVarying()
	before, after := exact.ripple(), wider.ripple()
	band := widest
	for k, i := range exact.file.Sensors() {
		room := exact.box[i] / *exact.file.States[i].Region
		band = min(band, errorShare*room/max(to[k]-from[k], after[k]-before[k]))
	}
	for j := range exact.inputs {
		row := len(from) + j
		band = min(band, inputShare*min(-exact.band.Low[j], exact.band.High[j])/(after[row]-before[row]))
	}
	return max(band, narrowest)
}

// draw gives each upset time to die away, and then a quiet spell.
func (t *tuner) draw(g *goal, kicks *mat.Dense, settling float64) {
	model := &t.file.Observer.Model
	ny, root := len(model.Theta), smallgain.NoiseRoot(model.Noise)
	work := float64(ny*len(model.Theta[0]) + len(t.file.Observer.Law.A)*len(t.file.Observer.Law.A))
	steps := int(max(min(max(8*settling, 600), episodeWork/work), min(3*settling, 100_000)))
	random := rand.New(rand.NewPCG(1, 2))
	_, directions := kicks.Dims()
	for k := range episodes {
		weights := mat.NewVecDense(directions, nil)
		for i := range directions {
			weights.SetVec(i, random.NormFloat64())
		}
		var kick mat.VecDense
		kick.MulVec(kicks, weights)
		e := episode{kick: kick.RawVector().Data, load: make([]float64, g.inputs), noise: make([]float64, steps*ny)}
		floats.Scale(ordinary, e.kick)
		input := k % g.inputs
		e.load[input] = g.loadSizes[input] * ordinary * (0.25 + 0.4*random.Float64()) * float64(1-2*random.IntN(2))
		for noise := range slices.Chunk(e.noise, ny) {
			for j := range ny {
				draw := random.NormFloat64()
				for i := range noise {
					noise[i] += real(root.At(i, j)) * draw
				}
			}
		}
		t.episodes = append(t.episodes, e)
	}
}

// run returns the cost and the writes over all episodes.
func (t *tuner) run(band, lead float64) (cost float64, writes int) {
	b := t.band
	b.Band, b.Lead = slices.Repeat([]float64{band}, len(b.Band)), lead
	wanted := make([]float64, len(b.Band))
	for _, e := range t.episodes {
		l := newLinearLoop(t.file, Corner{Gain: 1, Latency: latencyOf(t.file).Centre()})
		l.plant.Knock(e.kick)
		ny := len(l.e)
		for at := 0; at < len(e.noise); at += ny {
			if copy(l.e, e.noise[at:]); 2*at >= len(e.noise) {
				copy(l.load, e.load)
			}
			for j, u := range l.read() {
				wanted[j] = min(max(u, b.Low[j]), b.High[j])
			}
			if _, fire := b.Excess(wanted, l.u); fire {
				writes++
				for j, u := range wanted {
					l.u[j] = b.Target(j, u, l.u[j])
				}
			}
			l.act()
			for i, y := range l.expected {
				cost += t.weights[i] * t.weights[i] * y * y
			}
		}
	}
	return cost, writes
}
