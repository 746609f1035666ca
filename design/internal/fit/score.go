package fit

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"tacet/design/internal/claim"
)

const (
	// maxUnexplained is the share of a rate that the library may leave out before the fit is refused.
	maxUnexplained = 0.4
	// worthImproving is the share above which a missing term is looked for.
	worthImproving = 0.05
)

// score judges the fit on windows that it did not see.
func (p *problem) score(model *Model, e *regression, v *evidence) {
	if length := p.feltLength(v.clean, e); length > len(e.weights) {
		e = p.regress(v.clean, e.basis, v.clean.tapered(length))
	}
	residual := e.heldOut()
	if e.count() < 3*e.width() { // too few to leave any out
		model.HeldOut.InSample = true
		residual.Scale(math.Sqrt(float64(e.count())/float64(max(e.count()-e.width(), 1))), e.residual)
	}
	_, noise := e.noiseEffect(v, e.frame)
	for _, start := range e.starts {
		model.HeldOut.Time = append(model.HeldOut.Time, v.clean.cells[start+len(e.weights)/2].time)
	}
	for i := range p.n {
		measured, missed := column(e.y, i), column(residual, i)
		if p.known[i] != nil {
			missed = column(e.residual, i)
		}
		model.HeldOut.Measured = append(model.HeldOut.Measured, measured)
		model.HeldOut.Fitted = append(model.HeldOut.Fitted, floats.SubTo(make([]float64, len(measured)), measured, missed))
		size := max(stat.PopStdDev(measured, nil), rms(measured)/10, math.SmallestNonzeroFloat32)
		model.Score[i] = rms(missed) / size
		if !p.implied[i] {
			model.Unexplained[i] = excess(missed, column(noise, i)) / size
		}
	}
}

// excess is the root mean square of a residual beyond what noise accounts for, with room for both being estimates.
func excess(residual, noise []float64) float64 {
	room := 1.2 + 4/math.Sqrt(float64(len(residual)))
	return math.Sqrt(max(math.Pow(rms(residual), 2)-room*math.Pow(rms(noise), 2), 0))
}

// feltLength is the window length nearest the fit's own that is on the closed loop's time scale. Longer windows
// would average away errors that the loop does feel, and shorter ones show errors that are too brief to matter.
func (p *problem) feltLength(t *table, g *regression) int {
	const shortest, longest = 0.1, 0.5 // in units of 1/decay
	lengths := p.lengths(t, g.basis)
	least := min(p.cellsIn(shortest/p.rig.Design.Decay), lengths[len(lengths)-1])
	if p.samples {
		least = 1
	}
	return min(max(len(g.weights), least), p.cellsIn(longest/p.rig.Design.Decay))
}

// boundModelError measures what the library leaves out.
func (p *problem) boundModelError(model *Model, e *regression, v *evidence) {
	const sigmas, quantile = 3, 0.99
	length := p.feltLength(v.clean, e)
	f := v.clean.tapered(length)
	residual := e.misfit(e.equations(v.clean, f))
	_, noise := e.noiseEffect(v, f)
	for i, state := range p.rig.States {
		declared, given := p.rig.Design.ModelError[state.Name]
		if p.implied[i] {
			continue
		}
		if given || p.declared {
			model.ModelError[i] = declared
			continue
		}
		missed, explained := column(residual, i), column(noise, i)
		typical := sigmas * excess(missed, explained)
		for w := range missed {
			missed[w] = math.Abs(missed[w])
		}
		slices.Sort(missed)
		model.ModelError[i] = max(typical, stat.Quantile(quantile, stat.Empirical, missed, nil)-noiseSigmas*rms(explained))
	}
	if p.samples {
		return
	}
	flat := e.misfit(e.equations(v.clean, v.clean.flat(length)))
	model.Window = float64(length) * p.cellSeconds()
	for i := range p.n {
		model.Residual = append(model.Residual, rms(column(flat, i)))
	}
}

// misfit refuses a library that does not explain the data.
func (p *problem) misfit(model *Model) error {
	worst := floats.MaxIdx(model.Unexplained)
	share, name := model.Unexplained[worst], p.rig.States[worst].Name
	switch {
	case share <= maxUnexplained:
		return nil
	case p.known[worst] != nil:
		return claim.Refuse(claim.Library,
			fmt.Sprintf("the data disagree with design.known: %s misses the rate of %s by %.0f%%", p.rig.Design.Known[name], name, 100*share),
			"check the units and signs of these states, and the log's time unit", "remove that entry, so that the rate is fitted")
	}
	return claim.Refuse(claim.Library,
		fmt.Sprintf("the library does not fit: on held-out data it leaves %.0f%% of the rate of %s unexplained, beyond the sensor noise (limit %.0f%%)",
			100*share, name, 100*maxUnexplained), model.LibraryRemedies()...)
}

// LibraryRemedies lists what to try when the model leaves too much out.
func (m *Model) LibraryRemedies() []string {
	first := "add the missing physics to design.library, or to design.disturbances if it is not smooth"
	if m.Suggestion != "" {
		first = m.Suggestion
	}
	return []string{
		first,
		"check that every state is in the rig file: an unmeasured lag, level or speed cannot be fitted",
		"check that each input column holds what the actuator really applied",
		"leave out stretches of the log in which a sensor saturated or the rig was pushed",
	}
}

// unsupported lists the nonlinear terms whose coefficient may be zero in every equation.
func (m *Model) unsupported() []string {
	var names []string
	for k := len(m.A); k < len(m.Terms); k++ {
		needed := false
		for i, row := range m.A {
			needed = needed || math.Abs(row[k]) > m.Spread[i][k]
		}
		if !needed {
			names = append(names, m.Terms[k])
		}
	}
	return names
}

// spreads fills in the half-width of each coefficient.
func (m *Model) spreads() {
	shape := m.Shape(make([]float64, len(m.centre)))
	for _, radius := range m.Radius {
		row := make([]float64, len(m.centre)+1)
		for k := range row {
			row[k] = radius * mat.Norm(shape.ColView(k), 2)
		}
		m.Spread = append(m.Spread, row)
	}
}
