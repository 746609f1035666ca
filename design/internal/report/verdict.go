package report

import (
	"tacet/design/internal/sim"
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
	}
}

func writesTile(c *sim.Comparison) tile {
	name := "Writes in " + words.Seconds(c.Scenario.Length) + ", simulated"
	own, tuned := c.Chosen(), c.Row(sim.TunedPeriodic)
	if own.Ending != sim.Finished || tuned.Ending != sim.Finished {
		return tile{name, "–", "a run ended early; see the comparison"}
	}
	return tile{name, words.Count(own.Writes, ""), "tuned periodic needs " + words.Count(tuned.Writes, "")}
}
