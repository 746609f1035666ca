package engine

import (
	"errors"
	"math"
	"slices"
	"time"
	"unsafe"

	"tacet/daemon/internal/telemetry"
	"tacet/internal/rig"
	"tacet/io/bus"
)

// Outputs says where the actuators and enables stand.
type Outputs uint8

// The stages, in their usual order.
const (
	Untouched Outputs = iota // nothing has been written
	Driven                   // by the policy
	GoingSafe                // the safe values are on their way
	Ramping                  // all are acknowledged, and one that is read back has yet to get there
	Safe                     // all are acknowledged, and those that can be read back agree
	Doubted                  // they were safe, and one may have been lost since
	NotSafe                  // one has gone unconfirmed or has disagreed for too long; the bus keeps trying
)

// Summary is the engine's state in plain numbers, with no pointers, so that it can cross shared memory.
type Summary struct {
	Time    time.Duration // since the run began
	Mode    telemetry.Mode
	Cause   Cause // of the latched fault
	Outputs Outputs
	Lacking Cause // why Outputs is NotSafe

	Engaged  bool          // the policy has been in charge at some time, and
	Began    time.Duration // when that first was
	Commands uint32        // how many have been answered, and
	Refused  bool          // whether the last was turned down
	Ended    bool          // the shutdown is complete
	WorstAge time.Duration
	telemetry.Counters
}

// Handover is what a new engine takes over from one that was lost.
func (s Summary) Handover() Summary {
	s.Cause, s.Lacking, s.Ended = Cause{}, Cause{}, false
	return s
}

// Snapshot is the whole state. Each one replaces the last, so a lost snapshot does no lasting harm.
type Snapshot struct {
	Summary
	Links     []bus.Health   // per device
	ReadBacks []bus.ReadBack // per actuator, then per enable
}

// NewSnapshot returns that of a rig on which nothing has happened.
func NewSnapshot(r *rig.Rig) Snapshot {
	return Snapshot{
		Links:     make([]bus.Health, len(r.Devices)),
		ReadBacks: slices.Repeat([]bus.ReadBack{{Value: math.NaN()}}, len(r.Actuators)+len(r.Safety.Enables)),
	}
}

// Append adds the snapshot to dst as it lies in memory. Only the same binary can read it back.
func (s *Snapshot) Append(dst []byte) []byte {
	dst = append(dst, bytesOf(&s.Summary)...)
	for i := range s.Links {
		dst = append(dst, bytesOf(&s.Links[i])...)
	}
	for i := range s.ReadBacks {
		dst = append(dst, bytesOf(&s.ReadBacks[i])...)
	}
	return dst
}

// Decode is the inverse of Append. The slices must already have their lengths.
func (s *Snapshot) Decode(src []byte) error {
	links, readBacks := uintptr(len(s.Links))*unsafe.Sizeof(bus.Health{}), uintptr(len(s.ReadBacks))*unsafe.Sizeof(bus.ReadBack{})
	if uintptr(len(src)) != unsafe.Sizeof(s.Summary)+links+readBacks {
		return errors.New("a snapshot has the wrong size")
	}
	src = src[copy(bytesOf(&s.Summary), src):]
	for i := range s.Links {
		src = src[copy(bytesOf(&s.Links[i]), src):]
	}
	for i := range s.ReadBacks {
		src = src[copy(bytesOf(&s.ReadBacks[i]), src):]
	}
	return nil
}

// bytesOf views a value that holds no pointers.
func bytesOf[T any](value *T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(value)), unsafe.Sizeof(*value))
}
