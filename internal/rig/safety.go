package rig

import "time"

// Safety is the safety section.
type Safety struct {
	StaleAfter     time.Duration
	FrozenAfter    time.Duration // 0 turns the check off
	SaturatedAfter time.Duration // 0 turns the check off
	Interlocks     []Interlock
	Enables        []Enable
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

// Realtime is the realtime section. What is unset is taken when the system permits it.
type Realtime struct {
	Priority   *int // SCHED_FIFO priority; 0 turns it off
	CPU        *int
	LockMemory *bool
	Required   bool // refuse to run without what was asked for
}
