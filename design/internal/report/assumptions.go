package report

import (
	"slices"

	"tacet/design/internal/robust"
	"tacet/internal/controller"
	"tacet/internal/words"
)

func (r *report) addBudget() {
	if r.Summary == nil {
		return
	}
	s := r.section("budget", "Error budget")
	s.say("The input that acts on the rig is never quite the one that the law wants. Errors that shrink with the state use up " +
		"the margin that the decay rate leaves. Errors that stay set the final accuracy.")
	budget := s.table("budget", "Source", "Share of the margin", "Share of the final error")
	spare := 1.0
	for _, share := range r.Summary.Budget {
		cells := budget.row("", share.Source, words.Percent(share.Margin), words.Percent(share.Final))
		cells[1].Bar, cells[2].Bar = bar(share.Margin), bar(share.Final)
		spare -= share.Margin
	}
	budget.row("", "unused", words.Percent(spare), "")[1].Bar = bar(spare)
	s.aside("These are worst cases, so a rig usually settles much closer than the final accuracy.")
}

func (r *report) addAssumptions() {
	s := r.section("assumptions", "Assumptions and checks")
	s.say("The certificate is a proof about a model. It holds for the rig as far as these do:")
	if proof := r.Controller.Certificate.SampledProof; proof != nil {
		s.list(r.sampledAssumptions(proof))
	} else {
		s.list(r.paperAssumptions())
	}
	s.say("Each claim was derived again from the controller file, without the solver. `tacet verify` repeats this.")
	checks := s.table("wordy", "Claim", "Holds", "Figures")
	for _, c := range r.Claims {
		checks.row("", c.Name, map[bool]string{true: "yes", false: "no"}[c.Holds], c.Detail)
	}
}

func (r *report) sampledAssumptions(proof *controller.SampledProof) []string {
	basis := "the uncertainty is statistical: it holds the true plant with " + confidence(proof.Assumptions.Confidence)
	if proof.Assumptions.Basis == controller.Declared {
		basis = "the bounds declared in the rig file held throughout the logs"
	}
	assumed := slices.Insert(robust.DescribeAssumptions(r.Controller), 1, basis)
	return r.sentences(append(assumed, "the loop starts inside the certified region"))
}

func confidence(share float64) string { return words.Number(100*share, 8) + "% confidence" }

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
