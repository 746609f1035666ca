package report

import "tacet/internal/words"

func (r *report) addAssumptions(assumed []string) {
	s := r.section("assumptions", "Assumptions and checks")
	s.say("The certificate is a proof about a model. It holds for the rig as far as these do:")
	s.list(assumed)
	s.say("Each claim was derived again from the controller file, without the solver. `tacet verify` repeats this.")
	checks := s.table("wordy", "Claim", "Holds", "Figures")
	for _, c := range r.Claims {
		checks.row("", c.Name, map[bool]string{true: "yes", false: "no"}[c.Holds], c.Detail)
	}
}

func confidence(share float64) string { return words.Number(100*share, 8) + "% confidence" }
