package monitor

import (
	"math/bits"
	"time"

	"tacet/daemon/internal/telemetry"
)

const (
	mantissaBits = 7  // buckets are at most 0.8% wide
	longestBits  = 36 // about a minute, in nanoseconds
)

// histogram gives quantiles of any number of durations in constant memory.
type histogram struct {
	counts [(longestBits - mantissaBits + 1) << mantissaBits]uint64
	total  uint64
	most   time.Duration
}

func (h *histogram) add(d time.Duration) {
	h.total++
	h.most = max(h.most, d)
	n := uint64(min(max(d, 0), 1<<longestBits-1))
	shift := max(bits.Len64(n)-mantissaBits-1, 0)
	h.counts[shift<<mantissaBits+int(n>>shift)]++
}

// quantile returns the middle of the bucket that holds the given fraction of the way through the durations.
func (h *histogram) quantile(fraction float64) time.Duration {
	rank, seen := uint64(fraction*float64(h.total)), uint64(0)
	for bucket, count := range h.counts[:] {
		if seen += count; seen > rank {
			shift := max(bucket>>mantissaBits-1, 0)
			low := time.Duration(bucket-shift<<mantissaBits) << shift
			return min(low+time.Duration(1)<<shift/2, h.most)
		}
	}
	return h.most
}

func (h *histogram) quantiles() telemetry.Quantiles {
	micro := func(d time.Duration) float64 {
		return float64(d.Round(100*time.Nanosecond)) / float64(time.Microsecond)
	}
	return telemetry.Quantiles{P50: micro(h.quantile(0.5)), P99: micro(h.quantile(0.99)), Max: micro(h.most)}
}
