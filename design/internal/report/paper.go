package report

import (
	"context"
	"math"

	"tacet/design/internal/paper"
	"tacet/internal/controller"
	"tacet/internal/words"
)

// Paper is the Method of the paper's two designs.
type Paper struct{ equations }

func (Paper) addController(_ context.Context, r *report) (err error) {
	certificate := r.Controller.Certificate
	var sets []paper.Set
	if certificate.Level != nil && len(r.Rig.States) > 1 {
		if sets, err = paper.Sets(r.Controller); err != nil {
			return err
		}
	}
	r.addRegion(paperLevels(certificate), sets)
	r.addResponse()
	r.addTrigger(certificate.MinInterEvent)
	r.addComparison()
	r.addAssumptions(r.paperAssumptions())
	return nil
}

func paperLevels(c controller.Certificate) []level {
	if c.Level == nil {
		return []level{{c.UnsaturatedLevel, "region", "certified, with no saturation", false}}
	}
	levels := []level{{*c.Level, "region", "certified region", false}}
	if c.UnsaturatedLevel < 0.99**c.Level {
		levels = append(levels, level{c.UnsaturatedLevel, "event", "no saturation", false})
	}
	return levels
}

func (Paper) verdict(r *report) verdict {
	f, proof := r.Controller, r.Controller.Certificate.PaperProof
	level, from := math.Inf(1), "From any start"
	if f.Certificate.Level != nil {
		level, from = *f.Certificate.Level, "From anywhere in the certified region"
	}
	gap := tile{"Time between events", "≥ " + words.Seconds(words.Down(proof.MinInterEvent)), "guaranteed; the period is " + words.Seconds(f.Period)}
	if proof.InterEventLevel != nil {
		gap.Note = "while V ≤ " + words.Number(words.Down(*proof.InterEventLevel), 3) + "; the period is " + words.Seconds(f.Period)
	}
	v := verdict{
		Class: "caution", Headline: "Certified under continuous monitoring",
		Statement: from + " the state of the fitted model converges to the set-point, if the rule is watched at every instant " +
			"and no actuator saturates. The certificate does not cover polling, delay, noise or an error in the model.",
		Tiles: []tile{
			writesTile(r.compared),
			{"Threshold σ", words.Number(f.Trigger.Sigma, 3), "of the " + f.Trigger.Kind + " trigger"},
			gap,
			r.fitTile(),
		},
		States: &table{Headings: []string{"State", "Set-point", "Asked for", "Certified range", "Without saturation"}},
		Aside:  "The certified region is a level set of V. A range is its extent along a state.",
	}
	shape := newEllipsoid(f)
	for i, s := range r.Rig.States {
		v.States.row("", s.Name, words.Quantity(s.Setpoint, 6, s.Unit), within(s.Region, s.Unit),
			within(words.Down(shape.extent(i, level)), s.Unit), within(words.Down(shape.extent(i, proof.UnsaturatedLevel)), s.Unit))
	}
	return v
}

func (r *report) paperAssumptions() []string {
	plant := "The library holds every term of the rig's equations. The model reproduces the data."
	if !r.Controller.Certificate.ExactData {
		plant = "The rig is exactly the fitted model. The data are not exact, and no error of the fit is allowed for."
	}
	return []string{
		plant,
		"The rule is watched at every instant, and a write acts at once. The daemon reads this rig every " + words.Seconds(r.Controller.Period) + ".",
		"Every state is measured, with no noise.",
		"No actuator reaches a limit, which is proved only for the range without saturation.",
	}
}
