package claim

import "strings"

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
	Unknown     Cause = "unknown"
)

// Refusal is the error of a design that found no certificate.
type Refusal struct { //nolint:errname // it is also a result, shown in the report
	Cause    Cause    `json:"cause"`
	Reason   string   `json:"reason"`
	Remedies []string `json:"remedies"`
}

// Refuse returns a refusal.
func Refuse(cause Cause, reason string, remedies ...string) *Refusal {
	return &Refusal{Cause: cause, Reason: reason, Remedies: remedies}
}

func (r *Refusal) Error() string {
	return "no certificate: " + r.Reason + "\nWhat to try:\n  - " + strings.Join(r.Remedies, "\n  - ")
}
