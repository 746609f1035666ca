package yamlfile

import (
	"math"
	"regexp"
	"strings"
	"time"
)

var (
	quantity = regexp.MustCompile(`^(` + decimalPattern + `) *(\pL*)$`)

	nanoseconds = map[string]float64{
		"ns": 1, "us": 1e3, "µs": 1e3, "μs": 1e3, "ms": 1e6, "s": 1e9, "sec": 1e9,
		"m": 60e9, "min": 60e9, "h": 3600e9, "d": 86400e9,
	}
	byteCounts = map[string]float64{
		"b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12, "kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40,
	}
)

// Duration returns a time of zero or more, such as 250ms, 1.5 s, 2min or 1m30s. Only 0 needs no unit.
func (v Value) Duration(otherwise time.Duration) time.Duration {
	const wanted = "a time with its unit (us, ms, s, min, h or d), such as 10ms or 1.5s"
	text, ok := v.literal(wanted)
	if !ok {
		return otherwise
	}
	d, err := time.ParseDuration(text)
	if count, ok := parseQuantity(text, nanoseconds); ok {
		d, err = time.Duration(count), nil
	}
	switch {
	case err != nil:
		v.mismatch(wanted)
	case d < 0:
		v.Errorf("must not be negative")
	default:
		return d
	}
	return otherwise
}

// Bytes returns a size such as 500MB or 2GiB. Only 0 needs no unit.
func (v Value) Bytes(otherwise int64) int64 {
	const wanted = "a size with its unit (B, kB, MB, GB, KiB, MiB or GiB), such as 500MB"
	text, ok := v.literal(wanted)
	if !ok {
		return otherwise
	}
	count, ok := parseQuantity(strings.ToLower(text), byteCounts)
	if !ok || count < 0 {
		v.mismatch(wanted)
		return otherwise
	}
	return count
}

// parseQuantity converts a number with one of the units to a whole count of the smallest.
func parseQuantity(text string, units map[string]float64) (int64, bool) {
	parts := quantity.FindStringSubmatch(text)
	if parts == nil {
		return 0, false
	}
	x, ok := parseFloat(parts[1])
	factor, known := units[parts[2]]
	count := math.Round(x * factor)
	if !ok || math.Abs(count) >= 1<<62 {
		return 0, false
	}
	return int64(count), known || x == 0 && parts[2] == ""
}
