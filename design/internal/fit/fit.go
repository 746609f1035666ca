package fit

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"tacet/design/internal/algebra"
	"tacet/design/internal/logs"
	"tacet/internal/controller"
	"tacet/internal/interval"
	"tacet/internal/rig"
)

// Options vary a fit.
type Options struct {
	// FilterStretch multiplies the time constant chosen for rate_of states that have none; 0 means 1.
	FilterStretch float64
}

// Fit finds the model. An error that is a *claim.Refusal says why the data support none; the model is then
// still returned if there is one to show.
func Fit(ctx context.Context, r *rig.Rig, read []*logs.Log, options Options) (*Model, error) {
	p, err := newProblem(r, read)
	if err != nil {
		return nil, err
	}
	p.surveySensors()
	if options.FilterStretch == 0 {
		options.FilterStretch = 1
	}
	p.chooseFilters(options.FilterStretch)

	v, b, err := p.gather()
	if err != nil {
		return nil, err
	}
	if p.declared {
		if err := p.contradiction(v, b); err != nil {
			return nil, err
		}
	}
	best, err := p.search(ctx, v, b)
	if err != nil {
		return nil, err
	}
	if best == nil {
		return nil, Unexcited(p.names(), r)
	}
	if b, late := p.withLateness(v.clean, best); late {
		timed, err := p.search(ctx, v, b)
		if err != nil {
			return nil, err
		}
		if timed != nil && timed.noiseShare < noiseDominates {
			best = timed
		}
	}
	if !algebra.Finite(floats.Sum(best.radius)) {
		return nil, Unexcited(p.involved(best.noisiest[best.late+1:]), r)
	}
	model := p.describe(best, v)
	if best.noiseShare >= noiseDominates {
		return model, Unexcited(p.involved(best.noisiest[best.late+1:]), r)
	}
	if err := p.mirrorsFeedback(model, best.regression); err != nil {
		return nil, err
	}
	return model, p.misfit(model)
}

// gather checks that the data are rich enough, and integrates them with the help of a first fit.
func (p *problem) gather() (*evidence, basis, error) {
	rule := p.plain()
	v := &evidence{clean: p.pinConstant(p.integrate(rule))}
	if err := p.enoughWindows(v.clean, p.lengths(v.clean, basis{})[0]); err != nil {
		return nil, basis{}, err
	}
	b := newBasis(v.clean, p.step)
	if err := p.everyColumnMoves(b); err != nil {
		return nil, b, err
	}
	lengths := p.lengths(v.clean, b)
	f := v.clean.tapered(lengths[len(lengths)/2])
	pilot := p.regress(v.clean, b, f)
	if err := p.fullRank(pilot); err != nil {
		return nil, b, err
	}

	switch {
	case p.declared:
		v.doubt = p.integrate(p.doubt())
	case p.filter > 0:
		// The error of lining signals up grows with the square of the lag, so doubling it shows three times as much.
		slower := rule
		slower.filter = 2*p.filter + p.step
		v.cruder, v.crudeShare = p.integrate(slower), 0.5
	case !p.samples:
		// Simpson's rule needs the model, so a coarse log takes a few rounds. It leaves a small share of the trapezoid's error.
		v.cruder, v.crudeShare = v.clean, 0.1
		for range min(1+2000/p.rows, 4) {
			rule.slopes = p.slopes(pilot)
			v.clean = p.integrate(rule)
			pilot = p.regress(v.clean, b, f)
		}
	}
	p.refineSensors(v.clean, pilot, p.slopes(pilot))
	for _, s := range p.sensors {
		rule.jitter = append(rule.jitter, s.rms)
	}
	v.noisier = p.pinConstant(p.integrate(rule))
	return v, b, nil
}

// pinConstant lets the paper's methods work from as few samples as the paper needs. It has no constant term, so
// where there is no sample to spare for one, the equation c = 0 takes that sample's place.
func (p *problem) pinConstant(t *table) *table {
	if p.samples && p.rig.Design.Method != rig.Robust && len(t.cells) == p.unknowns()-1 {
		values := make([]float64, t.width())
		values[0] = 1
		t.cells = append(t.cells, cell{run: len(p.runs), time: t.cells[len(t.cells)-1].time, values: values})
	}
	return t
}

// slopes returns A.
func (p *problem) slopes(g *regression) controller.Matrix {
	a := make(controller.Matrix, p.n)
	for i := range a {
		a[i] = p.coefficients(g, i)[:p.s]
	}
	return a
}

func (p *problem) coefficients(g *regression, i int) []float64 {
	if p.known[i] != nil {
		return p.known[i]
	}
	return g.toRig(column(g.theta, i))
}

func (p *problem) describe(e *estimate, v *evidence) *Model {
	perState := func() []float64 { return make([]float64, p.n) }
	model := &Model{
		Terms: p.file.Terms, Radius: e.radius, Basis: controller.Statistical,
		ModelError: perState(), Unexplained: perState(), Score: perState(),
		Lag: p.lag(e), Samples: p.samples, Rows: p.rows, Windows: e.count(),
		FitWindow: float64(len(e.weights)) * p.cellSeconds(),
		centre:    e.centre, shape: e.shape(),
	}
	if p.declared {
		model.Basis = controller.Declared
	}
	box := p.dataBox()
	for i, s := range p.sensors {
		row := p.coefficients(e.regression, i)
		model.A, model.B, model.C = append(model.A, row[:p.s:p.s]), append(model.B, row[p.s:p.s+p.m:p.s+p.m]), append(model.C, row[p.s+p.m])
		model.Known = append(model.Known, p.known[i] != nil)
		model.Noise, model.NoiseRMS = append(model.Noise, s.bound()), append(model.NoiseRMS, s.rms)
		model.Filter = append(model.Filter, p.file.States[i].Filter)
		model.Range = append(model.Range, [2]float64{box[i].Lo, box[i].Hi})
	}
	model.Commanded = p.commanded()
	model.spreads()
	p.markNegligible(model, e.regression)
	direction, _ := e.weakest()
	model.Weakest = p.involved(direction)
	p.score(model, e.regression, v)
	p.boundModelError(model, e.regression, v)
	if worst := floats.MaxIdx(model.Unexplained); model.Unexplained[worst] > worthImproving && p.known[worst] == nil {
		model.Suggestion = p.suggest(e.regression, worst)
	}
	if k, cells := v.clean.undefinedTerm(); cells > 0 {
		model.Notes = append(model.Notes, fmt.Sprintf("%.2g%% of the data were left out, because %s is undefined there",
			100*float64(cells)/float64(len(v.clean.cells)), p.names()[k]))
	}
	return model
}

// commanded returns the range of each actuator in the logs.
func (p *problem) commanded() [][2]float64 {
	ranges := slices.Repeat([][2]float64{{math.Inf(1), math.Inf(-1)}}, p.m)
	for _, run := range p.runs {
		for j, values := range run.Inputs {
			ranges[j] = [2]float64{min(ranges[j][0], slices.Min(values)), max(ranges[j][1], slices.Max(values))}
		}
	}
	return ranges
}

// dataBox returns the range of each state in the logs.
func (p *problem) dataBox() []interval.Interval {
	box := make([]interval.Interval, p.n)
	for i := range box {
		box[i] = interval.Interval{Lo: math.Inf(1), Hi: math.Inf(-1)}
	}
	for _, run := range p.runs {
		for c := p.cursor(run, p.filter, nil, nil); c.next(); {
			for i, x := range c.state {
				box[i].Lo, box[i].Hi = min(box[i].Lo, x), max(box[i].Hi, x)
			}
		}
	}
	return box
}
