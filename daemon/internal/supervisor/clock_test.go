package supervisor

import (
	"testing"
	"time"
)

func TestEachStepOfTheWallClockIsReportedOnce(t *testing.T) {
	var watch clockWatch
	var offset time.Duration
	for i, step := range []time.Duration{0, -time.Hour, 0, 14 * 24 * time.Hour, 0} {
		offset += step
		elapsed := time.Duration(i) * time.Minute
		if got := watch.compare(elapsed+offset, elapsed); got != step {
			t.Errorf("a step of %v was reported as %v", step, got)
		}
	}
}
