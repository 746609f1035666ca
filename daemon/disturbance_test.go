package daemon

import (
	"testing"
	"time"

	"tacet/daemon/internal/telemetry"
)

// The second device answers with the tank's level too.
var withInflow = []string{"actuators:", `measured_disturbances:
  - {name: inflow, nominal: 20, region: 5, trip: [0, 50], read: {device: aux, input_register: 0, type: float32, scale: 10}}
design: {method: robust}
actuators:`}

func TestAMeasuredDisturbanceIsReadAndGuardedLikeAState(t *testing.T) {
	b := running(t, withInflow...)
	last, shown := b.ticks[len(b.ticks)-1], b.Status().Disturbances
	if len(last.Readings) != 2 || last.Readings[1] < 19 || len(last.State) != 1 || float64(shown[0].Value) != last.Readings[1] {
		t.Errorf("the tick has %v and %v, and the status %+v", last.Readings, last.State, shown)
	}
	b.Level = 5.5
	b.runFor(50 * ms)
	b.wantFault(telemetry.Trip, "inflow")

	b = running(t, withInflow...)
	b.Aux.Mute = true
	b.runFor(time.Second)
	b.wantFault(telemetry.Stale, "aux")
}
