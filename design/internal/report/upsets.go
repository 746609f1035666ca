package report

import (
	"context"

	"tacet/design/internal/observer"
	"tacet/design/internal/sim"
	"tacet/internal/chart"
	"tacet/internal/controller"
)

// addUpsets draws the response to each certified upset, with no noise.
func (r *report) addUpsets(ctx context.Context) error {
	const mostDrawn, leastSteps, mostTicks = 8, 20, 400_000
	f, proof := r.Controller, r.Controller.Certificate.ObserverProof
	s := r.section("upsets", "Step and load responses")
	s.say("Each upset is the largest of its kind for which, alone and from rest, nothing saturates and the states stay in their " +
		"certified ranges.")
	length := min(max(1.5*proof.Settling, leastSteps*f.Observer.Step), mostTicks*f.Period)
	for k, upset := range proof.Upsets {
		if k >= mostDrawn || upset.Size == 0 {
			continue
		}
		start, kick := sim.Apply(f, upset, 1)
		scenario := sim.Scenario{Start: start, Length: length, Kicks: []sim.Kick{kick}}
		own, err := record(ctx, f, scenario, sim.Options{Quiet: true})
		if err != nil {
			return err
		}
		s.figure("pairs", "After "+observer.UpsetInWords(f, upset)+", on the fitted model with no noise.", r.upsetCharts(own, proof)...)
	}
	return nil
}

func (r *report) upsetCharts(own *trace, proof *controller.ObserverProof) (charts []*chart.Chart) {
	f, signals := r.Controller, r.signals()
	start := func(k int) *chart.Chart {
		c := &chart.Chart{X: chart.Axis{Label: timeAxis.Label, Max: own.length}, Y: signals[k].axis(), Class: "short"}
		charts = append(charts, c)
		return c
	}
	for _, i := range f.Sensors() {
		c := start(i)
		c.Add(chart.Rule, "region dashed fine", "at rest", chart.At(f.Observer.Rest[i]))
		c.Guide(chart.Mark, "note dashed", "settling time", chart.At(proof.Settling))
		c.Add(chart.Line, "own", "state", chart.XY(own.time, own.states[i]))
	}
	for j, a := range f.Actuators {
		c := start(len(f.States) + j)
		c.Guide(chart.Rule, "limit dashed", "limit", chart.At(a.Limits[:]...))
		c.Add(chart.Line, "event", "input", own.held(j))
	}
	return charts
}
