package rig

import (
	"time"

	"tacet/internal/yamlfile"
)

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

func (l *loader) decodeExperiment(v yamlfile.Value) {
	l.Experiment = Experiment{
		Signal:    v.Get("signal").OneOf("random", "random", "steps", "multisine"),
		Duration:  positiveDuration(v.Get("duration")),
		Hold:      positiveDuration(v.Get("hold")),
		Amplitude: byName(v.Get("amplitude"), "actuator", l.ActuatorNames(), l.notNegative),
		Centre:    byName(v.Get("centre"), "actuator", l.ActuatorNames(), l.number),
		Gain:      l.matrix(v.Get("gain"), len(l.Actuators), len(l.States)),
		Seed:      v.Get("seed").Uint64(1),
	}
	if hold := l.Experiment.Hold; hold > 0 && hold < l.Period {
		v.Get("hold").Errorf("must be at least the period, %v", l.Period)
	}
	for _, a := range l.Actuators {
		if centre, given := l.Experiment.Centre[a.Name]; given && (centre < a.Limits[0] || centre > a.Limits[1]) {
			v.Get("centre").Errorf("%g is outside the limits [%g, %g] of %s", centre, a.Limits[0], a.Limits[1], a.Name)
		}
	}
}
