// Package rig reads and checks the rig file: what is measured, what is driven, and how.
//
// A loaded Rig has every default filled in. Values are in the rig's own units.
package rig

import "time"

// Rig is a checked rig file.
type Rig struct {
	Path   string // as the user gave it, for messages
	Source []byte // the file's text, from which Parse rebuilds this value in another process

	Name      string
	Period    time.Duration
	Delay     time.Duration // longest time from a reading to the actuator acting
	Constants map[string]float64

	Devices   []Device // in file order
	States    []State
	Actuators []Actuator

	Log        Log
	Design     Design
	Safety     Safety
	Realtime   Realtime
	Recording  Recording
	Experiment Experiment
	Emulate    Emulate
}

// State is one coordinate of the plant.
type State struct {
	Name     string
	Unit     string
	Setpoint float64
	Region   float64    // half-width around the set-point; +Inf asks for a global result
	Trip     [2]float64 // ±Inf when unset
	Column   string     // the log's header; empty when it is the name
	Read     *Point     // nil in a design-only file and with RateOf

	RateOf string        // the measured state that this one is the rate of
	Filter time.Duration // time constant of that rate's filter; 0 lets design choose
	Wrap   float64       // span after which the reading wraps, in the state's unit; 0 when it does not
	Noise  *float64      // declared bound on the reading's error; nil lets design estimate it
}

// Actuator is one input of the plant.
type Actuator struct {
	Name   string
	Unit   string
	Limits [2]float64
	Safe   *float64 // required by every command that writes
	Column string
	Write  *Point
}

// StateNames lists the states in file order.
func (r *Rig) StateNames() []string {
	names := make([]string, len(r.States))
	for i, s := range r.States {
		names[i] = s.Name
	}
	return names
}

// ActuatorNames lists the actuators in file order.
func (r *Rig) ActuatorNames() []string {
	names := make([]string, len(r.Actuators))
	for i, a := range r.Actuators {
		names[i] = a.Name
	}
	return names
}
