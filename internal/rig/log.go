package rig

import (
	"time"

	"tacet/internal/yamlfile"
)

// Log tells the log reader what a file does not say by itself.
type Log struct {
	Time       string        // the clock's column
	TimeUnit   string        // s, ms, us, ns, min or h; empty takes it from the header
	SampleTime time.Duration // for logs with no clock
	Encoding   string
	Decimal    string // "." or ","; empty detects it
	Sheet      string
}

func (l *loader) decodeLog(v yamlfile.Value) {
	l.Log = Log{
		Time:       v.Get("time").Text(""),
		TimeUnit:   v.Get("time_unit").OneOf("", "s", "ms", "us", "µs", "μs", "ns", "min", "h"),
		SampleTime: positiveDuration(v.Get("sample_time"), 0),
		Encoding:   v.Get("encoding").Text(""),
		Decimal:    v.Get("decimal").OneOf("", ".", ","),
		Sheet:      v.Get("sheet").Text(""),
	}
	if l.Log.TimeUnit == "µs" || l.Log.TimeUnit == "μs" {
		l.Log.TimeUnit = "us"
	}
	if l.Log.SampleTime > 0 {
		forbid(v, "sample_time is for logs with no clock; remove one of the two", "time", "time_unit")
	}
}
