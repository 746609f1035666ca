// Package report presents a design, certified or refused, as one HTML page that needs no scripts and no other file.
//
// Each file adds its sections to a page of plain text, tables and charts, and page.html lays them out.
package report

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"tacet/design/internal/claim"
	"tacet/design/internal/outcome"
	"tacet/design/internal/sim"
	"tacet/internal/words"
)

// Method is the part of the page that depends on the design's method.
type Method interface {
	// addModel adds the model and its fit to the data, if the design got that far.
	addModel(r *report)
	// verdict is that of a certified design.
	verdict(r *report) verdict
	// addController adds the sections about a certified controller.
	addController(ctx context.Context, r *report) error
}

// report is a page in the making.
type report struct {
	*outcome.Outcome
	method Method
	page   page

	// Of a certified design only.
	compared *sim.Comparison // under the monitoring that the certificate assumes
	polled   *sim.Comparison // as the daemon would run it, when that differs
	response *trace          // of the controller's own trigger
	rival    *trace          // of tuned periodic control
}

// Write writes the page. certify is not used for a refused design.
func Write(ctx context.Context, out io.Writer, o *outcome.Outcome, m Method, certify sim.Certifier) error {
	r := &report{Outcome: o, method: m, page: page{Name: o.Rig.Name}}
	r.page.Subtitle = r.subtitle()
	if o.Refusal != nil {
		r.refused()
	} else if err := r.certified(ctx, certify); err != nil {
		return err
	}
	r.page.Verdict.Warnings = r.sentences(r.Warnings)
	if o.Fallback != "" {
		r.page.Verdict.Statement += fmt.Sprintf(" Method %s was used: %s.", o.Rig.Design.Method, o.Fallback)
	}
	template, err := layout()
	if err != nil {
		return err
	}
	return template.Execute(out, r.page)
}

func (r *report) certified(ctx context.Context, certify sim.Certifier) error {
	if err := r.simulate(ctx, certify); err != nil {
		return err
	}
	r.page.Verdict = r.method.verdict(r)
	r.method.addModel(r)
	if err := r.method.addController(ctx, r); err != nil {
		return err
	}
	r.addLogs()
	return ctx.Err()
}

// refused leads with what shows the cause: the data when they are too poor, and otherwise the fit.
func (r *report) refused() {
	r.page.Verdict = r.refusedVerdict()
	poorData := r.Refusal.Cause == claim.Excitation
	if !poorData {
		r.method.addModel(r)
	}
	r.addCoverage()
	r.addLogs()
	if poorData {
		r.method.addModel(r)
	}
}

func (r *report) section(id, title string) *section {
	s := &section{ID: id, Title: title}
	r.page.Sections = append(r.page.Sections, s)
	return s
}

func (r *report) subtitle() string {
	return strings.Join([]string{
		"Method " + r.Rig.Design.Method,
		fmt.Sprintf("%s, %s", words.Count(len(r.Rig.States), "state"), words.Count(len(r.Rig.Actuators), "actuator")),
		"period " + words.Seconds(r.Rig.Period.Seconds()),
		fmt.Sprintf("%s in %s", words.Count(r.rows(), "row"), words.Count(len(r.Logs), "log")),
	}, " · ")
}

func (r *report) isName(word string) bool {
	return slices.Contains(r.Rig.StateNames(), word) || slices.Contains(r.Rig.ActuatorNames(), word)
}
