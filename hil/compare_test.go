package hil

import (
	"testing"

	"tacet/internal/baseline"
)

func TestPendulumBeatsTunedPeriodicControl(t *testing.T) {
	c := must(Compare(t.Context(), "pendulum", 1))(t)
	if c.Design.Cost == nil || c.EveryTick.Cost == nil || c.Tuned.Cost == nil {
		t.Fatalf("a run ended in a fault: %+v", c)
	}
	if limit := baseline.Limit(*c.EveryTick.Cost); *c.Design.Cost > limit || *c.Tuned.Cost > limit {
		t.Errorf("the design costs %g and tuned periodic control %g, against a limit of %g", *c.Design.Cost, *c.Tuned.Cost, limit)
	}
	if c.Design.Writes > 0.01*float64(c.Ticks) || c.Design.Writes > c.Tuned.Writes/2 {
		t.Errorf("the design wrote %g times in %d ticks, and tuned periodic control %g", c.Design.Writes, c.Ticks, c.Tuned.Writes)
	}
	if c.EveryTick.Writes < 0.95*float64(c.Ticks) {
		t.Errorf("every tick wrote only %g times in %d ticks", c.EveryTick.Writes, c.Ticks)
	}
}
