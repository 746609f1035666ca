package engine

import (
	"math"
	"slices"
	"time"

	"tacet/internal/law"
	"tacet/internal/rig"
	"tacet/io/bus"
)

// watch looks for faults in the readings and in the decisions.
type watch struct {
	rig      *rig.Rig
	sensed   []rig.State // the states, then the measured disturbances
	measured []int       // those that have a sensor

	readings     *bus.Readings // the latest
	looked       time.Duration // when they were returned
	oldest       time.Duration // when the oldest of them was taken
	invalidSince time.Duration // since when some sensor has answered with no number; bus.Never if none does

	last      []float64       // per state: the reading, and
	changed   []time.Duration // when it last changed
	limitLeft []time.Duration // per actuator: when it was last within its limits
}

func newWatch(r *rig.Rig) watch {
	sensed := r.Readings()
	w := watch{
		rig: r, sensed: sensed, oldest: bus.Never, invalidSince: bus.Never,
		last:      make([]float64, len(sensed)),
		changed:   make([]time.Duration, len(sensed)),
		limitLeft: make([]time.Duration, len(r.Actuators)),
	}
	for i := range sensed {
		if sensed[i].Read != nil {
			w.measured = append(w.measured, i)
		}
	}
	return w
}

// restart forgets how long anything has lasted.
func (w *watch) restart(now time.Duration) {
	for i := range w.changed {
		w.changed[i] = now
	}
	for i := range w.limitLeft {
		w.limitLeft[i] = now
	}
}

func (w *watch) note(readings *bus.Readings, now time.Duration) {
	w.readings, w.looked, w.oldest = readings, now, readings.Oldest
	if !slices.Contains(readings.Invalid, true) {
		w.invalidSince = bus.Never
	} else if w.invalidSince == bus.Never {
		w.invalidSince = now
	}
}

// sampledAt is when the oldest of the states was taken.
func (w *watch) sampledAt(readings *bus.Readings) time.Duration {
	at := time.Duration(math.MaxInt64)
	for _, i := range w.measured {
		if i < len(w.rig.States) {
			at = min(at, readings.Taken[i])
		}
	}
	return at
}

// inspect checks each value by itself, so that a mute device does not hide another's trip.
func (w *watch) inspect(readings *bus.Readings, now time.Duration) (Cause, bool) {
	if i := slices.Index(readings.Closed, false); i >= 0 {
		return Cause{Reason: interlockOpen, Index: int32(i)}, true
	}
	for _, i := range w.measured {
		state, value := &w.sensed[i], readings.Values[i]
		if state.Wrap == 0 && outside(value, state.Trip) {
			return Cause{Reason: tripped, Index: int32(i), Value: value}, true
		}
		if value != w.last[i] {
			w.last[i], w.changed[i] = value, now
		}
		// Counted to the reading, not to now: a sensor that is not being read is stale rather than frozen.
		// A disturbance may rest for as long as it likes.
		if limit := w.rig.Safety.FrozenAfter; limit > 0 && i < len(w.rig.States) && readings.Taken[i]-w.changed[i] >= limit {
			return Cause{Reason: frozen, Index: int32(i), Value: value}, true
		}
	}
	return Cause{}, false
}

// judge checks a decision before it is written. Rates and unwrapped states exist only here.
func (w *watch) judge(decision *law.Decision, now time.Duration) (Cause, bool) {
	for i := range w.rig.States {
		if value := decision.State[i]; outside(value, w.rig.States[i].Trip) {
			return Cause{Reason: tripped, Index: int32(i), Value: value}, true
		}
	}
	for i, value := range decision.Input {
		if decision.Undefined || math.IsNaN(value) || math.IsInf(value, 0) {
			return Cause{Reason: lawUndefined}, true
		}
		limits := w.rig.Actuators[i].Limits
		if !decision.Saturated || limits[0] < value && value < limits[1] {
			w.limitLeft[i] = now
		}
		if limit := w.rig.Safety.SaturatedAfter; limit > 0 && now-w.limitLeft[i] >= limit {
			return Cause{Reason: saturated, Index: int32(i), Value: value}, true
		}
	}
	return Cause{}, false
}

// laggard finds the state or interlock that has gone longest without a valid reading, and its device.
func (w *watch) laggard(link *bus.Bus) (cause Cause, device int) {
	worst := w.measured[0]
	if w.readings == nil {
		return Cause{Reason: staleState, Index: int32(worst)}, link.DeviceOfState(worst)
	}
	taken, invalid := w.readings.Taken, w.readings.Invalid
	for _, i := range w.measured {
		if taken[i] < taken[worst] || taken[i] == taken[worst] && invalid[i] && !invalid[worst] {
			worst = i
		}
	}
	cause, device = Cause{Reason: staleState, Index: int32(worst)}, link.DeviceOfState(worst)
	if invalid[worst] {
		cause.Reason = notANumber
	}
	oldest := taken[worst]
	for i, at := range w.readings.InterlockTaken {
		if at < oldest {
			name := w.rig.Safety.Interlocks[i].Read.Device
			oldest, cause = at, Cause{Reason: staleInterlock, Index: int32(i)}
			device = slices.IndexFunc(w.rig.Devices, func(d rig.Device) bool { return d.Name == name })
		}
	}
	return cause, device
}

func outside(value float64, limits [2]float64) bool { return value < limits[0] || value > limits[1] }
