package monitor

import (
	"fmt"
	"slices"
	"time"

	"tacet/daemon/internal/telemetry"
	"tacet/internal/controller"
	"tacet/internal/rig"
)

// settleInside is how long the state must be back in the region before that is announced, since noise carries
// it to and fro across the boundary.
const settleInside = time.Second

// certificate compares the run with what the controller's certificate assumes.
type certificate struct {
	file               *controller.File
	centre, halfWidths []float64 // of the certified region, per state
	model              *modelWatch
	promise            *promiseWatch

	outside     bool
	lastOutside time.Duration
	overdue     bool
}

func newCertificate(file *controller.File, r *rig.Rig) (*certificate, error) {
	model, err := newModel(file, r)
	if err != nil {
		return nil, err
	}
	c := &certificate{file: file, model: newModelWatch(file, model)}
	c.centre, c.halfWidths = model.region()
	c.promise = newPromiseWatch(file, c.centre)
	return c, nil
}

// follow takes a tick on which the law decided.
func (c *certificate) follow(t *telemetry.Tick, m *Monitor) {
	note := func(kind telemetry.EventKind, text string) {
		m.emit(telemetry.Event{Time: t.Time, Mode: t.Mode, Kind: kind, Text: text})
	}
	switch inside := t.Flags.Has(telemetry.InRegion); {
	case t.Mode == telemetry.Faulted: // the fault says it all
		return
	case !inside:
		if !c.outside {
			note(telemetry.LeftRegion, "the state is outside the certified region: control goes on, without the guarantee")
		}
		c.outside, c.lastOutside = true, t.Time
	case c.outside && t.Time-c.lastOutside >= settleInside:
		c.outside = false
		note(telemetry.EnteredRegion, "the state is back in the certified region")
	}
	if t.Flags.Has(telemetry.Overdue) && !c.overdue && c.file.Certificate.Kind == controller.Sampled {
		c.overdue = true
		note(telemetry.Warning, fmt.Sprintf(
			"a decision got %v old, and the certificate assumes at most %v (period + delay); `tacet status` counts such ticks",
			t.Age.Round(time.Microsecond), controller.Duration(c.file.LoopAge())))
	}
	if broken := c.promise.follow(t); broken != "" {
		note(telemetry.Warning, broken)
	}
	switch changed := c.model.follow(t); {
	case changed && c.model.mismatch:
		note(telemetry.ModelMismatch, c.model.describe())
	case changed:
		note(telemetry.ModelMatch, "the plant behaves like the data again")
	}
}

func (m *Monitor) certificateWarnings() (warnings []string) {
	c, s := m.cert, &m.state
	if c == nil {
		return nil
	}
	warnings = slices.Clone(m.caveats)
	if c.overdue {
		warnings = append(warnings, fmt.Sprintf(
			"%d of %d decisions got older than the %v that the certificate assumes; design with a longer delay, or see docs/performance.md",
			s.Overdue, s.Decisions, controller.Duration(c.file.LoopAge())))
	}
	if broken := c.promise.broken(); broken != "" && s.Mode == telemetry.Running {
		warnings = append(warnings, broken)
	}
	if c.model.mismatch {
		warnings = append(warnings, c.model.describe())
	}
	return warnings
}
