package rig

import "time"

// Log tells the log reader what a file does not say by itself.
type Log struct {
	Time       string        // the clock's column
	TimeUnit   string        // s, ms, us, ns, min or h; empty takes it from the header
	SampleTime time.Duration // for logs with no clock
	Encoding   string
	Decimal    string // "." or ","; empty detects it
	Sheet      string
}
