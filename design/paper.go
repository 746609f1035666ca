package design

import (
	"context"
	"slices"

	"tacet/design/internal/outcome"
	"tacet/design/internal/paper"
)

func designPaper(ctx context.Context, o *outcome.Outcome) error {
	plant := paper.Plant{
		Model: o.Fit.Model, RestInput: make([]float64, len(o.Rig.Actuators)),
		Exact: slices.Max(o.Fit.Score) < 1e-6, Precision: o.Fit.Spread,
	}
	f, warnings, err := paper.DesignFor(ctx, o.Rig, plant)
	o.Controller, o.Warnings = f, append(o.Warnings, warnings...)
	return err
}
