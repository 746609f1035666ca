package design

import (
	"encoding/json"
	"fmt"
	"io"

	"tacet/design/internal/claim"
	"tacet/internal/controller"
)

// Print writes what an engineer wants to know: the data, the fitted model and, unless the design was refused,
// the law, the guarantee and what it assumes.
func (r *Result) Print(w io.Writer) {
	o := r.outcome
	r.printData(w)
	if o.Fallback != "" {
		fmt.Fprintf(w, "\nMethod %s: %s.\n", o.Rig.Design.Method, printable(o.Fallback))
	}
	r.method().printDesign(w, o)
	printList(w, "Warnings", o.Warnings)
}

func (r *Result) method() method { return methods[r.outcome.Rig.Design.Method] }

func (r *Result) printData(w io.Writer) {
	fmt.Fprintln(w, "Data")
	for _, log := range r.outcome.Logs {
		duration := 0.0
		for _, run := range log.Runs {
			duration += run.Time[len(run.Time)-1] - run.Time[0]
		}
		fmt.Fprintf(w, "  %s: %d rows, %.4g s\n", printable(log.Path), log.Rows(), duration)
	}
	for _, note := range r.notes() {
		fmt.Fprintf(w, "  note: %s\n", printable(note))
	}
}

// notes lists what the reader and the fit skipped or assumed.
func (r *Result) notes() []string {
	notes := []string{}
	for _, log := range r.outcome.Logs {
		for _, note := range log.Notes {
			if len(r.outcome.Logs) > 1 {
				note = log.Path + ": " + note
			}
			notes = append(notes, note)
		}
	}
	return append(notes, r.outcome.Notes...)
}

// MarshalJSON gives the object that `design --json` prints.
func (r *Result) MarshalJSON() ([]byte, error) {
	o := r.outcome
	fit, summary := r.method().asJSON(o)
	return json.Marshal(struct {
		Certified  bool             `json:"certified"`
		Refusal    *claim.Refusal   `json:"refusal"`
		Fallback   string           `json:"fallback,omitempty"`
		Fit        any              `json:"fit"`
		Controller *controller.File `json:"controller"`
		Summary    any              `json:"summary"`
		Notes      []string         `json:"notes"`
		Warnings   []string         `json:"warnings"`
	}{r.Controller != nil, o.Refusal, o.Fallback, fit, r.Controller, summary, r.notes(), append([]string{}, o.Warnings...)})
}
