package rig

import "time"

// Experiment is the experiment section: the defaults of `tacet record`.
type Experiment struct {
	Signal    string // random, steps or multisine
	Duration  time.Duration
	Hold      time.Duration      // the shortest time at one level; 0 picks one
	Amplitude map[string]float64 // per actuator
	Centre    map[string]float64 // per actuator
	Gain      [][]float64        // actuators × states: u = centre + gain·(x − set-point) + signal
	Seed      uint64
}
