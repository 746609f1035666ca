package web

import "time"

// latencyBounds are the histograms' upper bounds, from a real-time wake-up to a slow serial bus.
var latencyBounds = [...]time.Duration{
	10 * us, 25 * us, 50 * us, 100 * us, 250 * us, 500 * us,
	ms, 2500 * us, 5 * ms, 10 * ms, 25 * ms, 50 * ms, 100 * ms, 250 * ms, time.Second,
}

const us, ms = time.Microsecond, time.Millisecond

// histogram counts latencies. It is a plain value, so that a tick costs no atomic operation and a scrape gets a copy.
type histogram struct {
	counts [len(latencyBounds) + 1]uint64
	sum    time.Duration
}

func (h *histogram) observe(d time.Duration) {
	i := 0
	for i < len(latencyBounds) && d > latencyBounds[i] {
		i++
	}
	h.counts[i]++
	h.sum += d
}

// cumulative returns the total count, and the count up to each bound in seconds.
func (h *histogram) cumulative() (total uint64, upTo map[float64]uint64) {
	upTo = map[float64]uint64{}
	for i, bound := range latencyBounds {
		total += h.counts[i]
		upTo[bound.Seconds()] = total
	}
	return total + h.counts[len(latencyBounds)], upTo
}
