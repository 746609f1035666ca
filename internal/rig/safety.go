package rig

import (
	"time"

	"tacet/internal/yamlfile"
)

// Safety is the safety section.
type Safety struct {
	StaleAfter     time.Duration
	StartWithin    time.Duration // how long to wait for the first complete reading
	FrozenAfter    time.Duration // 0 turns the check off
	SaturatedAfter time.Duration // 0 turns the check off
	Interlocks     []Interlock
	Enables        []Enable

	ResumeAfterCrash bool // a power cut or a killed daemon does not latch a fault
}

// Interlock is an input that must be closed for the loop to drive the rig.
type Interlock struct {
	Name   string
	Read   Point
	Invert bool // closed reads as zero
}

// Enable is an output that is on only while the loop drives the rig.
type Enable struct {
	Name   string
	Write  Point
	Invert bool // on is written as zero
}

func (l *loader) decodeSafety(v yamlfile.Value) {
	l.Safety = Safety{
		StaleAfter:     l.overAPeriod(v.Get("stale_after"), max(250*time.Millisecond, 5*l.Period)),
		FrozenAfter:    l.overAPeriod(v.Get("frozen_after"), 0),
		SaturatedAfter: l.overAPeriod(v.Get("saturated_after"), 0),
	}
	if l.Safety.StaleAfter == 0 {
		v.Get("stale_after").Errorf("this check cannot be turned off; give a time longer than the period, %v", l.Period)
	}
	l.Safety.StartWithin = l.overAPeriod(v.Get("start_within"), l.timeToStart())
	if l.Safety.StartWithin == 0 {
		v.Get("start_within").Errorf("this check cannot be turned off; give a long time instead, such as 10m")
	}
	l.Safety.ResumeAfterCrash = v.Get("resume_after_crash").Bool(false)
	for _, item := range boundedList(v.Get("interlocks"), maxSwitches) {
		name, read, invert := l.decodeSwitch(item, "read", sensing)
		l.Safety.Interlocks = append(l.Safety.Interlocks, Interlock{name, read, invert})
	}
	for _, item := range boundedList(v.Get("enables"), maxSwitches) {
		name, write, invert := l.decodeSwitch(item, "write", switching)
		l.Safety.Enables = append(l.Safety.Enables, Enable{name, write, invert})
	}
}

// timeToStart allows for connecting and, on a serial port, for a board that resets when the port is opened.
func (l *loader) timeToStart() time.Duration {
	var slowest time.Duration
	for _, d := range l.Devices {
		wait := 2 * time.Second
		if d.Transport == Serial {
			wait = 5 * time.Second
		}
		slowest = max(slowest, wait+d.PauseAfterConnect)
	}
	return slowest + l.Safety.StaleAfter
}

// overAPeriod decodes a time limit, which is 0 or long enough for one tick to pass without breaking it.
func (l *loader) overAPeriod(v yamlfile.Value, otherwise time.Duration) time.Duration {
	limit := v.Duration(otherwise)
	if limit > 0 && limit <= l.Period {
		v.Errorf("must be longer than the period, %v; try %v", l.Period, 5*l.Period)
	}
	return limit
}

func (l *loader) decodeSwitch(v yamlfile.Value, direction string, r role) (name string, point Point, invert bool) {
	key := v.Get("name").Required()
	name = label(key, key.Text(""))
	l.claim(key, name)
	if p := l.decodePoint(v.Get(direction).Required(), r); p != nil {
		point = *p
	}
	return name, point, v.Get("invert").Bool(false)
}
