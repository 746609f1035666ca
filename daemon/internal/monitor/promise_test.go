package monitor

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"tacet/daemon/internal/telemetry"
	"tacet/internal/controller"
)

// promised plays a course of the first state, in units of its accuracy and of the settling time, and returns the
// warnings that were raised and the one that still stands.
func promised(t *testing.T, sample string, mode telemetry.Mode, course func(time float64) float64) (raised []string, standing string) {
	t.Helper()
	file, err := controller.Load("../../../internal/controller/testdata/" + sample)
	if err != nil {
		t.Fatal(err)
	}
	const ticksPerSettling, region = 200, 20
	w, random := newPromiseWatch(file, file.Setpoint), rand.New(rand.NewPCG(1, 2))
	tick := telemetry.Tick{Mode: mode, Dt: w.settling / ticksPerSettling, State: append([]float64{}, file.Setpoint...)}
	for k := range 12 * ticksPerSettling {
		off := course(float64(k) / ticksPerSettling)
		tick.State[0], tick.Flags = file.Setpoint[0]+w.states[0].printed*(off+0.05*random.NormFloat64()), 0
		if math.Abs(off) < region {
			tick.Flags = telemetry.InRegion
		}
		if news := w.follow(&tick); news != "" {
			raised = append(raised, news)
		}
	}
	return raised, w.broken()
}

func TestPromiseIsWatched(t *testing.T) {
	cases := []struct {
		name, want string
		stands     bool
		course     func(time float64) float64
	}{
		{"at the edge of the accuracy", "", false, func(float64) float64 { return 0.95 }},
		{"kicks that die away", "", false, func(t float64) float64 { return 15 * math.Exp(-4*math.Mod(t, 1.7)) * math.Cos(9*t) }},
		{"a slow warm-up", "", false, func(t float64) float64 { return min(-100+12*t, 0) }},
		{"an offset", "stays outside", true, func(float64) float64 { return 2 }},
		{"stuck outside the region", "stays outside", true, func(float64) float64 { return 50 }},
		{"an offset that ends", "stays outside", false, func(t float64) float64 { return 2 * float64(1-int(t/6)) }},
		{"a cycle", "oscillates", true, func(t float64) float64 { return 3 * math.Sin(7*t) }},
		{"a cycle beyond the region", "oscillates", true, func(t float64) float64 { return 50 * math.Sin(30*t) }},
	}
	for _, sample := range []string{"format-1-robust.json", "format-2-observer.json"} {
		for _, c := range cases {
			raised, standing := promised(t, sample, telemetry.Running, c.course)
			if len(raised) != min(len(c.want), 1) || c.want != "" && !strings.Contains(raised[0], c.want) || (standing != "") != c.stands {
				t.Errorf("%s, %s: raised %q, and %q stands", sample, c.name, raised, standing)
			}
			if raised, _ := promised(t, sample, telemetry.Observing, c.course); raised != nil {
				t.Errorf("%s, %s: %q while observing", sample, c.name, raised)
			}
		}
	}
}
