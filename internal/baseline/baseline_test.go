package baseline

import (
	"math"
	"testing"
)

func TestTuneFindsEveryEdgeInFewRuns(t *testing.T) {
	const maxEvery = 700
	for edge := 1; edge <= maxEvery+10; edge++ {
		tried := map[int]bool{}
		got := Tune(1, maxEvery, func(every int) float64 {
			if tried[every] || every < 2 || every > maxEvery {
				t.Fatalf("edge %d: asked for period %d", edge, every)
			}
			tried[every] = true
			return 1 + Tolerance*float64(every)/(float64(edge)+0.5)
		})
		if got != min(edge, maxEvery) || len(tried) > 32 {
			t.Fatalf("edge %d: got %d in %d runs", edge, got, len(tried))
		}
	}
}

func TestTuneLooksPastUnluckyPeriods(t *testing.T) {
	got := Tune(1, 1000, func(every int) float64 {
		if every > 90 || (every >= 60 && every <= 70) || every == 16 {
			return 2
		}
		return 1
	})
	if got != 90 {
		t.Errorf("got %d, want 90", got)
	}
}

func TestFailedRunsNeverPass(t *testing.T) {
	for _, reference := range []float64{1, math.Inf(1), math.NaN()} {
		for _, failed := range []float64{math.Inf(1), math.NaN()} {
			if got := Tune(reference, math.MaxInt, func(int) float64 { return failed }); got != 1 {
				t.Errorf("cost %g against %g: got %d, want 1", failed, reference, got)
			}
		}
	}
}
