package design

import (
	"encoding/json"
	"fmt"
	"io"

	"tacet/design/internal/claim"
	"tacet/design/internal/fit"
	"tacet/design/internal/proof"
	"tacet/internal/controller"
)

// Print writes what an engineer wants to know: the data, the fitted equations and, unless the design was refused,
// the law, the guarantee and what it assumes.
func (r *Result) Print(w io.Writer) {
	o := &r.outcome
	r.printData(w)
	if o.Fit != nil {
		printModel(w, o.Rig, o.Fit)
	}
	if r.Controller != nil {
		printLaw(w, r.Controller)
		printCertificate(w, r.Controller, o.Summary)
	}
	printList(w, "Warnings", o.Warnings)
}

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
	if r.outcome.Fit != nil {
		notes = append(notes, r.outcome.Fit.Notes...)
	}
	return notes
}

type fitJSON struct {
	Terms       []string          `json:"terms"`
	Model       controller.Model  `json:"model"`
	Spread      controller.Matrix `json:"spread"` // ± per entry of [a b c]
	Rows        int               `json:"rows"`
	Windows     int               `json:"windows"`
	Window      float64           `json:"window"`
	HeldOut     []float64         `json:"held_out_error"`
	Unexplained []float64         `json:"unexplained"`
	Noise       []float64         `json:"noise"`
	Unsupported []string          `json:"unsupported_terms"`
}

func fitAsJSON(m *fit.Model) *fitJSON {
	if m == nil {
		return nil
	}
	return &fitJSON{
		Terms: m.Terms, Model: m.Model, Spread: m.Spread, Rows: m.Rows, Windows: m.Windows, Window: m.FitWindow,
		HeldOut: m.Score, Unexplained: m.Unexplained, Noise: m.Noise, Unsupported: append([]string{}, m.Unsupported...),
	}
}

// MarshalJSON gives the object that `design --json` prints.
func (r *Result) MarshalJSON() ([]byte, error) {
	o := &r.outcome
	return json.Marshal(struct {
		Certified  bool             `json:"certified"`
		Refusal    *claim.Refusal   `json:"refusal"`
		Fit        *fitJSON         `json:"fit"`
		Controller *controller.File `json:"controller"`
		Summary    *proof.Summary   `json:"summary"`
		Notes      []string         `json:"notes"`
		Warnings   []string         `json:"warnings"`
	}{r.Controller != nil, o.Refusal, fitAsJSON(o.Fit), r.Controller, o.Summary, r.notes(), append([]string{}, o.Warnings...)})
}
