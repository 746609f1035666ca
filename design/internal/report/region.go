package report

import (
	"math"
	"slices"

	"tacet/design/internal/paper"
	"tacet/internal/chart"
)

// dataPlane plots the logs in the plane of two signals, with the box that was asked for.
func (r *report) dataPlane(x, y int, data chart.Points) *chart.Chart {
	across, up := r.signals()[x], r.signals()[y]
	c := &chart.Chart{X: across.axis(), Y: up.axis(), Class: "square"}
	class := "data fine"
	if r.rows() <= fewPoints {
		class = "data wide"
	}
	c.Add(chart.Dots, class, "logged data", data)
	c.Add(chart.Curve, "note dashed", "asked for", chart.XY(
		[]float64{across.lo, across.hi, across.hi, across.lo, across.lo}, []float64{up.lo, up.lo, up.hi, up.hi, up.lo}))
	return c
}

// addRegion draws the levels, the first of which is the certified one, over the sets in which V is shown to fall.
func (r *report) addRegion(levels []level, sets []paper.Set) {
	s := r.section("region", "Certified region")
	f, n := r.Controller, len(r.Rig.States)
	if f.Certificate.Level == nil {
		s.say("The certificate is global, but it ignores the actuators' limits. They are not reached inside the region drawn here.")
	}
	if n == 1 {
		s.figure("pairs", "With one state the region is an interval. It is shown over the data, with the first actuator's input.", r.interval(levels))
		return
	}
	shape := newEllipsoid(f)
	var charts []*chart.Chart
	for _, plane := range shape.planes(n) {
		charts = append(charts, r.phasePlane(shape, levels, sets, plane[0], plane[1]))
	}
	caption := "The certified region is a level set of the Lyapunov function V, drawn over the data near it. " +
		"Where it reaches beyond the data, it rests on the library being right."
	if len(f.States) > 2 {
		caption += " The filled part is its cut with every other state at its set-point, and the outline is its shadow."
	}
	if sets != nil {
		caption += " In the shaded set the proof shows that V falls."
	}
	s.figure("pairs", caption, charts...)
}

// level is one of the sublevel sets of V that are drawn.
type level struct {
	value       float64
	class, name string
	// arrival marks a set that the state ends in. It is drawn as its shadow, since a cut would promise too much.
	arrival bool
}

func (r *report) phasePlane(shape ellipsoid, levels []level, sets []paper.Set, x, y int) *chart.Chart {
	c := r.dataPlane(x, y, r.loggedNear(shape, levels[0].value, x, y))
	for k, l := range levels {
		outline := shape.cut
		if l.arrival {
			outline = shape.shadow
		}
		c.Add(chart.Area, l.class, l.name, outline(x, y, l.value))
		if k == 0 && len(r.Controller.States) > 2 {
			c.Add(chart.Curve, l.class+" dashed", "its shadow", shape.shadow(x, y, l.value))
		}
	}
	c.Add(chart.Curve, "own", "simulated response", r.response.path(x, y))
	c.Add(chart.Dots, "own wide", "start", chart.XY(r.response.states[x][:1], r.response.states[y][:1]))

	across, up := c.View()
	for k, set := range sets {
		layer := chart.Layer{Shape: chart.Area, Class: []string{"set", "set second"}[k%2], Name: "the set " + set.Name, Clipped: true}
		layer.Points = stripes(across, up, func(px, py float64) bool {
			state := slices.Clone(r.Controller.Setpoint)
			state[x], state[y] = px, py
			return set.Contains(state)
		})
		c.Layers = slices.Insert(c.Layers, k, layer)
	}
	return c
}

// loggedNear leaves out the data that are so far from the region that they would shrink it to a speck.
func (r *report) loggedNear(shape ellipsoid, level float64, x, y int) chart.Points {
	reach := func(state int) float64 {
		return 4 * max(shape.extent(state, level), r.Rig.States[state].Region)
	}
	across, up := reach(x), reach(y)
	return func(yield func(float64, float64) bool) {
		for px, py := range r.logged(x, y) {
			if math.Abs(px-shape.centre[x]) <= across && math.Abs(py-shape.centre[y]) <= up && !yield(px, py) {
				return
			}
		}
	}
}

// stripes covers the part of a view in which a test holds with thin rectangles.
func stripes(across, up [2]float64, holds func(x, y float64) bool) chart.Points {
	const cells = 250
	at := func(side [2]float64, k float64) float64 { return side[0] + (side[1]-side[0])*k/cells }
	var xs, ys []float64
	for row := 0.0; row < cells; row++ {
		from := -1.0
		for column := 0.0; column <= cells; column++ {
			inside := column < cells && holds(at(across, column+0.5), at(up, row+0.5))
			if inside && from < 0 {
				from = column
			} else if !inside && from >= 0 {
				left, right, bottom, top := at(across, from), at(across, column), at(up, row), at(up, row+1)
				xs, ys = append(xs, left, right, right, left, math.NaN()), append(ys, bottom, bottom, top, top, math.NaN())
				from = -1
			}
		}
	}
	return chart.XY(xs, ys)
}

// interval is the region of a rig with one state.
func (r *report) interval(levels []level) *chart.Chart {
	f := r.Controller
	c, input := r.dataPlane(0, 1, r.logged(0, 1)), r.signals()[1]
	for _, l := range levels {
		half := math.Sqrt(l.value / f.Lyapunov[0][0])
		if l.arrival {
			half = newEllipsoid(f).extent(0, l.value)
		}
		lo, hi := f.Setpoint[0]-half, f.Setpoint[0]+half
		c.Add(chart.Area, l.class, l.name, chart.XY([]float64{lo, hi, hi, lo, lo}, []float64{input.lo, input.lo, input.hi, input.hi, input.lo}))
	}
	c.Add(chart.Dots, "own", "simulated writes", r.response.atWrites(r.response.states[0], r.response.inputs[0]))
	return c
}
