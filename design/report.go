package design

import (
	"context"
	"io"

	"tacet/design/internal/report"
	"tacet/design/internal/sim"
)

// WriteReport writes the design, certified or refused, as one self-contained HTML page.
func (r *Result) WriteReport(ctx context.Context, out io.Writer) error {
	var certify sim.Certifier
	if r.Controller != nil {
		certify = certifier(r.Controller)
	}
	return report.Write(ctx, out, r.outcome, r.method().page(), certify)
}
