// Package outcome holds all that one design found, for the summary and the report to present.
package outcome

import (
	"tacet/design/internal/claim"
	"tacet/design/internal/fit"
	"tacet/design/internal/logs"
	"tacet/design/internal/proof"
	"tacet/internal/controller"
	"tacet/internal/rig"
)

// Outcome is a design, certified or refused.
type Outcome struct {
	Rig  *rig.Rig
	Logs []*logs.Log
	Fit  *fit.Model // nil when the data allowed no fit

	// Either there is a Refusal, or a Controller whose Claims all hold.
	Refusal    *claim.Refusal
	Controller *controller.File
	Claims     claim.List
	Summary    *proof.Summary // method robust only

	Warnings []string
}
