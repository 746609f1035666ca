package design

import (
	"context"
	"slices"

	"tacet/design/internal/outcome"
	"tacet/design/internal/paper"
	"tacet/design/internal/robust"
)

func designPaper(ctx context.Context, o *outcome.Outcome) error {
	rest, aboutRest, err := robust.RestInput(o.Rig, o.Fit)
	if err != nil {
		return err
	}
	f, warnings, err := paper.Design(ctx, o.Rig, o.Fit, rest)
	o.Controller, o.Warnings = f, slices.Concat(o.Warnings, aboutRest, warnings)
	return err
}
