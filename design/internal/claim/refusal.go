package claim

import (
	"strings"

	"tacet/internal/rig"
)

// Cause says why no certificate was found. Scripts read it from `design --json`.
type Cause string

// The causes.
const (
	Excitation  Cause = "excitation"
	Library     Cause = "library"
	Setpoint    Cause = "setpoint"
	Actuator    Cause = "actuator"
	Period      Cause = "period"
	Noise       Cause = "noise"
	Disturbance Cause = "disturbance"
	Decay       Cause = "decay"
	Dynamics    Cause = "dynamics"
	Unknown     Cause = "unknown"
)

// Refusal is the error of a design that found no certificate.
type Refusal struct { //nolint:errname // it is also a result, shown in the report
	Cause    Cause    `json:"cause"`
	Reason   string   `json:"reason"`
	Remedies []string `json:"remedies"`

	// Untried are changes to the rig file that may help. Each list is one idea, in growing doses. The first dose with
	// which a design succeeds becomes a remedy, and the rest are never shown.
	Untried [][]Change `json:"-"`
}

// Change is an edit of the rig file. Apply gets a copy, and may change its states and actuators in place.
type Change struct {
	Advice string
	Apply  func(*rig.Rig)
}

// Suggest adds an idea to Untried.
func (r *Refusal) Suggest(doses ...Change) *Refusal {
	r.Untried = append(r.Untried, doses)
	return r
}

// UseMethod is the change to another method, with that method's default trigger.
func UseMethod(method, trigger string) Change {
	return Change{"set design.method to " + method, func(r *rig.Rig) { r.Design.Method, r.Design.Trigger = method, trigger }}
}

// Refuse returns a refusal.
func Refuse(cause Cause, reason string, remedies ...string) *Refusal {
	return &Refusal{Cause: cause, Reason: reason, Remedies: append([]string{}, remedies...)}
}

func (r *Refusal) Error() string {
	if len(r.Remedies) == 0 {
		return "no certificate: " + r.Reason
	}
	return "no certificate: " + r.Reason + "\nWhat to try:\n  - " + strings.Join(r.Remedies, "\n  - ")
}
