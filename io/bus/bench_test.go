package bus_test

import (
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"tacet/io/host"
)

// BenchmarkSerialStream feeds a pty 10,000 lines a second, each stamped with its time, and reads it at 1 kHz.
// It reports how old a reading truly is in the first and the last tenth of the run.
func BenchmarkSerialStream(b *testing.B) {
	const every = 100 * us
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4)) // both ends sleep without giving up their processor
	device, path, _ := newPty(b)
	r := parse(b, patientLines, "serial://"+path+"?baud=4000000", "")
	r.Period = ms
	l, start := openReal(b, r), host.Now()
	var done atomic.Bool
	defer done.Store(true)
	go func() {
		var sys host.System
		for n := 0; !done.Load(); n++ {
			sys.SleepUntil(start + time.Duration(n)*every)
			if _, err := device.WriteString(checked(fmt.Sprintf("%d,0.123456@%d", (host.Now()-start)/us, n))); err != nil {
				return
			}
		}
	}()
	l.fresh()

	var ages []time.Duration
	lines := l.Health()[0].Replies
	for b.Loop() {
		stamp := time.Duration(l.fresh().Values[0]) * us
		ages = append(ages, host.Now()-start-stamp)
	}
	quantile := func(ages []time.Duration, percent int) float64 {
		return float64(slices.Sorted(slices.Values(ages))[len(ages)*percent/100] / us)
	}
	tenth := max(len(ages)/10, 1)
	b.ReportMetric(float64(l.Health()[0].Replies-lines)/b.Elapsed().Seconds(), "lines/s")
	b.ReportMetric(quantile(ages[:tenth], 50), "µs-age-first")
	b.ReportMetric(quantile(ages[len(ages)-tenth:], 50), "µs-age-last")
	b.ReportMetric(quantile(ages, 99), "µs-age-p99")
}
