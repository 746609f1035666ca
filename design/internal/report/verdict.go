package report

import (
	"fmt"
	"math"
	"slices"

	"tacet/design/internal/robust"
	"tacet/design/internal/sim"
	"tacet/internal/controller"
	"tacet/internal/words"
)

// verdict is the top of the page.
type verdict struct {
	Class               string
	Headline, Statement string
	Remedies, Warnings  []string
	Tiles               []tile
	States              *table
	Aside               string
}

// tile is a headline figure.
type tile struct{ Name, Value, Note string }

func (r *report) refusedVerdict() verdict {
	return verdict{
		Class:     "refused",
		Headline:  "No certificate",
		Statement: r.sentence(r.Refusal.Reason) + " No controller file was written.",
		Remedies:  r.sentences(r.Refusal.Remedies),
		Warnings:  r.sentences(r.Warnings),
	}
}

func (r *report) certifiedVerdict() verdict {
	var v verdict
	if r.Controller.Certificate.SampledProof != nil {
		v = r.sampledVerdict()
	} else {
		v = r.paperVerdict()
	}
	v.Warnings = r.sentences(r.Warnings)
	v.Tiles = append(v.Tiles, tile{"Fit error", words.Percent(slices.Max(r.Fit.Score)), r.scoredOn()})
	return v
}

func (r *report) sampledVerdict() verdict {
	f, proof := r.Controller, r.Controller.Certificate.SampledProof
	v := verdict{
		Class: "certified", Headline: "Certified, with period, delay and noise",
		Statement: fmt.Sprintf("From anywhere in the certified region the state settles to the final accuracy below, "+
			"and the law stays within the actuator limits. This holds %s, and under the assumptions at the end of this page.", grounds(proof)),
		Tiles: []tile{
			writesTile(r.compared),
			{"Decay rate", words.Number(proof.Decay, 3) + " /s", "guaranteed"},
			{"Longest period", words.Seconds(robust.RoundDown(r.Summary.LongestPeriod)), "that this gain allows; now " + words.Seconds(f.Period)},
		},
		States: &table{Headings: []string{"State", "Set-point", "Asked for", "Certified range", "Displaced alone", "Final accuracy"}},
		Aside: "The certified region is an ellipsoid. The range is its extent along a state, " +
			"and “alone” is how far that state may start while the others are at their set-points.",
	}
	loaded := proof.LoadedBall > proof.Ball
	if loaded {
		v.States.Headings = append(v.States.Headings, "Under load")
	}
	for i, s := range r.Rig.States {
		cells := []string{
			s.Name, words.Quantity(s.Setpoint, 6, s.Unit), within(s.Region, s.Unit), within(words.Down(proof.Range[i]), s.Unit),
			within(words.Down(r.Summary.Alone[i]), s.Unit), within(words.Up(proof.Accuracy[i]), s.Unit),
		}
		if loaded {
			cells = append(cells, within(words.Up(r.Summary.Peak[i]*proof.LoadedBall), s.Unit))
		}
		v.States.row("", cells...)
	}
	return v
}

// grounds says which plants a sampled certificate covers.
func grounds(proof *controller.SampledProof) string {
	if proof.Assumptions.Basis == controller.Declared {
		return "for every plant that agrees with the data and the declared bounds"
	}
	return "for every plant that agrees with the data at " + confidence(proof.Assumptions.Confidence)
}

func (r *report) paperVerdict() verdict {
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

func writesTile(c *sim.Comparison) tile {
	name := "Writes in " + words.Seconds(c.Scenario.Length) + ", simulated"
	own, tuned := c.Chosen(), c.Row(sim.TunedPeriodic)
	if own.Ending != sim.Finished || tuned.Ending != sim.Finished {
		return tile{name, "–", "a run ended early; see the comparison"}
	}
	return tile{name, words.Count(own.Writes, ""), "tuned periodic needs " + words.Count(tuned.Writes, "")}
}
