package rig

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"

	"tacet/internal/yamlfile"
)

// Log tells the log reader what a file does not say by itself.
type Log struct {
	Time       string        // the clock's column, or NoClock
	TimeUnit   string        // s, ms, us, ns, min, h or d; empty takes it from the header
	SampleTime time.Duration // for logs with no clock
	Encoding   string
	Decimal    string // "." or ","; empty detects it
	Sheet      string
}

// NoClock is the log.time that makes the reader ignore a log's clock and use log.sample_time.
const NoClock = "none"

// OwnClock heads the first column of a log that tacet wrote for a rig that describes another logger's files.
// It tells the reader to set that description aside.
const OwnClock = "t [s]"

// ClockHeading returns the heading of the first column of the logs that tacet writes for this rig.
func (r *Rig) ClockHeading() string {
	if r.Log != (Log{}) || slices.ContainsFunc(r.Readings(), func(s State) bool { return s.Column != "" }) ||
		slices.ContainsFunc(r.Actuators, func(a Actuator) bool { return a.Column != "" }) {
		return OwnClock
	}
	if slices.Contains(slices.Concat(r.ReadingNames(), r.ActuatorNames()), "t") {
		return "time"
	}
	return "t"
}

// LookupEncoding finds a text encoding by any of its usual names.
func LookupEncoding(name string) (encoding.Encoding, error) {
	name = strings.TrimSuffix(strings.ToLower(name), "-sig")
	for _, spelling := range []string{name, strings.ReplaceAll(name, "_", "-"), strings.ReplaceAll(name, "-", "")} {
		if found, err := htmlindex.Get(spelling); err == nil && found != encoding.Replacement {
			return found, nil
		}
		if found, err := ianaindex.IANA.Encoding(spelling); err == nil && found != nil {
			return found, nil
		}
	}
	return nil, fmt.Errorf("unknown encoding %q; use a name such as utf-8, utf-16le, windows-1252, cp850 or shift_jis", name)
}

func (l *loader) decodeLog(v yamlfile.Value) {
	l.Log = Log{
		Time:       v.Get("time").Text(""),
		TimeUnit:   v.Get("time_unit").OneOf("", "s", "ms", "us", "µs", "μs", "ns", "min", "h", "d"),
		SampleTime: positiveDuration(v.Get("sample_time")),
		Encoding:   v.Get("encoding").Text(""),
		Decimal:    v.Get("decimal").OneOf("", ".", ","),
		Sheet:      v.Get("sheet").Text(""),
	}
	if l.Log.TimeUnit == "µs" || l.Log.TimeUnit == "μs" {
		l.Log.TimeUnit = "us"
	}
	switch ignored := l.Log.Time == NoClock; {
	case ignored && l.Log.SampleTime == 0:
		v.Get("time").Errorf("with no clock, give the time between rows as sample_time")
	case ignored:
		forbid(v, "there is no clock to have a unit; remove this key", "time_unit")
	case l.Log.SampleTime > 0:
		forbid(v, "sample_time is for logs with no clock; remove one of the two", "time", "time_unit")
	}
	if _, err := LookupEncoding(l.Log.Encoding); l.Log.Encoding != "" && err != nil {
		v.Get("encoding").Errorf("%v", err)
	}
}
