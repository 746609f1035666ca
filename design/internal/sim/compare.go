package sim

import (
	"cmp"
	"context"
	"math"
	"slices"

	"tacet/internal/baseline"
	"tacet/internal/controller"
	"tacet/internal/rig"
)

// The two baselines. Every other policy goes by the name of its trigger.
const (
	EveryTick     = "every-tick"
	TunedPeriodic = "tuned-periodic"
)

// Why a valid certificate does not speak for a run.
const (
	leavesRegion = "the run leaves its region"
	saturates    = "an actuator saturates"
)

// Certifier returns the controller with another trigger, and why that has no certificate, or "" when it has one.
// every is the periodic trigger's number of ticks. The file is nil when the trigger does not suit the controller,
// which never happens to its own or to the periodic one.
type Certifier func(kind string, every int) (f *controller.File, objection string)

// Row is one policy's run.
type Row struct {
	Policy string  `json:"policy"`
	Period float64 `json:"period,omitempty"` // of a periodic policy
	Chosen bool    `json:"chosen"`           // this is the controller file's own trigger
	// Covered says that the certificate holds for this policy on this run. If not, Reason says why.
	Covered bool   `json:"covered"`
	Reason  string `json:"reason,omitempty"`
	Result

	File *controller.File `json:"-"` // runs this policy
}

// Comparison is every policy on one scenario, with the same gain and the same noise.
type Comparison struct {
	Name       string   `json:"name"`
	Trigger    string   `json:"trigger"` // the controller file's
	Continuous bool     `json:"continuous"`
	Scenario   Scenario `json:"scenario"`
	Rows       []Row    `json:"policies"` // every tick, tuned periodic, then the triggers

	model model
}

// Compare runs the baselines and each trigger that applies. It takes no Watch or MaxCost from opt.
func Compare(ctx context.Context, f *controller.File, sc Scenario, opt Options, certify Certifier) (*Comparison, error) {
	opt.Watch, opt.MaxCost = nil, 0
	m, err := newModel(f)
	if err != nil {
		return nil, err
	}
	c := &Comparison{Name: f.Name, Trigger: f.Trigger.Kind, Continuous: opt.Continuous, Scenario: sc, model: m}
	add := func(policy, kind string, every int) error {
		file, objection := certify(kind, every)
		if file == nil {
			return nil
		}
		res, err := Run(ctx, file, sc, opt)
		row := Row{Policy: policy, Chosen: policy == f.Trigger.Kind, Result: res, File: file}
		if kind == rig.Periodic {
			row.Period = float64(max(every, 1)) * f.Period
		}
		row.Reason = cmp.Or(objection, m.uncovered(res, opt.Continuous))
		row.Covered = row.Reason == ""
		c.Rows = append(c.Rows, row)
		return err
	}
	if err := add(EveryTick, rig.Periodic, 1); err != nil {
		return nil, err
	}
	if err := add(TunedPeriodic, rig.Periodic, tune(ctx, f, m.ticksPerStep(), sc, opt, c.Rows[0].Result)); err != nil {
		return nil, err
	}
	kinds := []string{rig.Static, rig.Dynamic, rig.DeadBand, rig.ErrorState, rig.ErrorLibrary}
	if !slices.Contains(kinds, f.Trigger.Kind) {
		kinds = slices.Insert(kinds, 0, f.Trigger.Kind)
	}
	for _, kind := range kinds {
		if err := add(kind, kind, f.Trigger.Every); err != nil {
			return nil, err
		}
	}
	return c, nil
}

// WithTrigger returns a shallow copy of f with another kind of trigger, and the rest of it as it was.
func WithTrigger(f *controller.File, kind string, every int) *controller.File {
	changed := *f
	changed.Trigger.Kind, changed.Trigger.Every = kind, every
	return &changed
}

// tune returns the ticks between the writes of tuned periodic control, which are a multiple of stride.
func tune(ctx context.Context, f *controller.File, stride int, sc Scenario, opt Options, everyTick Result) int {
	if everyTick.Ending != Finished {
		return 1
	}
	opt.MaxCost = baseline.Limit(everyTick.Cost)
	return stride * baseline.Tune(everyTick.Cost, int(math.Ceil(sc.Length/f.Period))/stride, func(steps int) float64 {
		res, err := Run(ctx, WithTrigger(f, rig.Periodic, stride*steps), sc, opt)
		if err != nil || res.Ending != Finished { // the run that follows reports the error
			return math.Inf(1)
		}
		return res.Cost
	})
}

// Row returns the row of a policy, or nil.
func (c *Comparison) Row(policy string) *Row {
	for i := range c.Rows {
		if c.Rows[i].Policy == policy {
			return &c.Rows[i]
		}
	}
	return nil
}
