package monitor

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func TestQuantilesAreWithinHalfAPercent(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, scale := range []float64{50, 3e4, 2e9} {
		var h histogram
		var all []time.Duration
		for range 10000 {
			all = append(all, time.Duration(scale*math.Exp(random.NormFloat64()/2)))
			h.add(all[len(all)-1])
		}
		slices.Sort(all)
		for _, fraction := range []float64{0, 0.5, 0.99} {
			if got, want := h.quantile(fraction), all[int(fraction*10000)]; (got - want).Abs() > want/200 {
				t.Errorf("the %v quantile is %v, want %v", fraction, got, want)
			}
		}
	}
}

func TestExtremeDurationsAreCounted(t *testing.T) {
	var h histogram
	if q := h.quantiles(); q.P50+q.P99+q.Max != 0 {
		t.Errorf("with no durations: %+v", q)
	}
	h.add(-time.Second)
	h.add(time.Hour)
	if h.quantile(0) != 0 || h.quantiles().Max != 3600e6 {
		t.Errorf("%+v", h.quantiles())
	}
}
