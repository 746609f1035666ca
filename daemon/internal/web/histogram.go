package web

import "time"

// latencyBounds are the histograms' upper bounds in microseconds, from a real-time wake-up to a slow serial bus.
var latencyBounds = [...]time.Duration{
	10, 25, 50, 100, 250, 500, 1e3, 2.5e3, 5e3, 10e3, 25e3, 50e3, 100e3, 250e3, 1e6,
}

// histogram counts latencies. It is a plain value, so that a tick costs no atomic operation and a scrape gets a copy.
type histogram struct {
	counts [len(latencyBounds) + 1]uint64
	sum    time.Duration
}

func (h *histogram) observe(d time.Duration) {
	i := 0
	for i < len(latencyBounds) && d > latencyBounds[i]*time.Microsecond {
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
		upTo[(bound * time.Microsecond).Seconds()] = total
	}
	return total + h.counts[len(latencyBounds)], upTo
}
