package experiment

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/stat"

	"tacet/daemon/internal/telemetry"
	"tacet/internal/controller"
	"tacet/internal/exit"
	"tacet/internal/rig"
)

const period = 10 * time.Millisecond

func testRig(t *testing.T, section string) *rig.Rig {
	t.Helper()
	r, err := rig.Parse("rig.yaml", []byte(`
name: cart
period: 10ms
states: [{name: x, setpoint: 1, region: 2}, {name: v, rate_of: x, region: 5}]
actuators: [{name: push, limits: [-10, 30], safe: 0}, {name: heat, limits: [0, 100], safe: 0}]
design: {library: [x^3], decay: 1}
experiment: {`+section+`}`))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func start(t *testing.T, r *rig.Rig, under *controller.File) (*Experiment, *Plan) {
	t.Helper()
	plan, err := NewPlan(r, under)
	if err != nil {
		t.Fatal(err)
	}
	var crossed Plan
	if text, err := json.Marshal(plan); err != nil || json.Unmarshal(text, &crossed) != nil {
		t.Fatal(err)
	}
	e, err := New(r, crossed)
	if err != nil {
		t.Fatal(err)
	}
	return e, plan
}

// play steps an experiment at the set-point, and returns each actuator's values and the number of writes.
func play(e *Experiment, ticks int) (inputs [2][]float64, writes int) {
	held := []float64{math.NaN(), math.NaN()}
	for range ticks {
		if d := e.Step(period, []float64{1, math.NaN()}, held); d.Write {
			copy(held, d.Input)
			writes++
		}
		inputs[0], inputs[1] = append(inputs[0], held[0]), append(inputs[1], held[1])
	}
	return inputs, writes
}

func TestDefaults(t *testing.T) {
	const ms = time.Millisecond
	for section, want := range map[string]Plan{
		"":                      {Duration: 20 * time.Second, Hold: 150 * ms, Centre: []float64{0, 50}, Amplitude: []float64{6, 15}},
		"duration: 2s":          {Duration: 2 * time.Second, Hold: 50 * ms, Centre: []float64{0, 50}, Amplitude: []float64{6, 15}},
		"hold: 1min":            {Duration: 30 * time.Minute, Hold: time.Minute, Centre: []float64{0, 50}, Amplitude: []float64{6, 15}},
		"centre: {heat: 4}":     {Duration: 20 * time.Second, Hold: 150 * ms, Centre: []float64{0, 4}, Amplitude: []float64{6, 4}},
		"amplitude: {push: 12}": {Duration: 20 * time.Second, Hold: 150 * ms, Centre: []float64{10, 50}, Amplitude: []float64{12, 15}},
	} {
		want.Signal, want.Seed = "random", 1
		if _, got := start(t, testRig(t, section), nil); !cmp.Equal(&want, got) {
			t.Errorf("%q: %s", section, cmp.Diff(&want, got))
		}
	}
}

func TestBadPlans(t *testing.T) {
	for section, want := range map[string]string{
		"centre: {push: 0}, amplitude: {push: 11}": "push would swing 0 ± 11, past its limits",
		"amplitude: {heat: 101}":                   "the width of its limits",
		"centre: {push: 30, heat: 0}":              "no room",
		"duration: 10ms":                           "at least two periods",
		"duration: 150h":                           "over the limit",
	} {
		if _, err := NewPlan(testRig(t, section), nil); exit.CodeOf(err) != exit.BadInput || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", section, err, want)
		}
	}
}

func TestSignalsFillTheAmplitudeIndependently(t *testing.T) {
	for name := range signals {
		e, plan := start(t, testRig(t, "signal: "+name), nil)
		inputs, writes := play(e, 20000)
		for j, values := range inputs {
			low, high := (slices.Min(values)-plan.Centre[j])/plan.Amplitude[j], (slices.Max(values)-plan.Centre[j])/plan.Amplitude[j]
			if low < -1 || low > -0.8 || high < 0.8 || high > 1 {
				t.Errorf("%s: actuator %d spans %v to %v of its amplitude", name, j, low, high)
			}
		}
		if c := stat.Correlation(inputs[0], inputs[1], nil); math.Abs(c) > 0.15 {
			t.Errorf("%s: the actuators have a correlation of %v", name, c)
		}
		if name != "multisine" && writes > 2*20000/15 {
			t.Errorf("%s: %d writes is more than one for each hold and actuator", name, writes)
		}
		e.Reset()
		if again, _ := play(e, 20000); !cmp.Equal(inputs, again) {
			t.Errorf("%s: the signal differs after a reset", name)
		}
		readings, held := []float64{1, 0}, []float64{0, 0}
		if n := testing.AllocsPerRun(200, func() { e.Step(period, readings, held) }); n != 0 {
			t.Errorf("%s: %v allocations in a step", name, n)
		}
	}
}

func TestFeedback(t *testing.T) {
	r := testRig(t, "signal: steps, gain: [[-4, 0], [0, 0]]")
	under := controller.ForRig(r)
	under.RestInput, under.Gain = []float64{2, 20}, controller.Matrix{{0, 0, -1}, {0, 0, 0}}
	under.Lyapunov, under.Certificate.Kind = controller.Matrix{{1, 0}, {0, 1}}, controller.Sampled
	under.Model = controller.Model{A: under.Gain, B: under.Lyapunov, C: []float64{0, 0}}
	under.Trigger.Scale, under.Trigger.Forget = []float64{1, 1}, 1
	for _, c := range []struct {
		under     *controller.File
		x         float64
		want      []float64 // the first step is +3 on push
		saturated bool
	}{
		{nil, 2, []float64{-4 + 3, 50}, false},
		{nil, 9, []float64{-10, 50}, true},
		{under, 2, []float64{2 - 7 + 3, 20}, false},
	} {
		e, _ := start(t, r, c.under)
		if d := e.Step(period, []float64{math.Inf(1), 0}, []float64{0, 0}); !d.Undefined || d.Write {
			t.Errorf("an infinite reading gave %+v", d)
		}
		if d := e.Step(period, []float64{c.x, 0}, []float64{0, 0}); !d.Write || !slices.Equal(d.Input, c.want) || d.Saturated != c.saturated {
			t.Errorf("x = %v: got %+v, want %v", c.x, d, c.want)
		}
	}
}

func newTestLog(t *testing.T) *Log {
	t.Helper()
	r := testRig(t, "")
	_, plan := start(t, r, nil)
	log, err := NewLog(r, plan)
	if err != nil {
		t.Fatal(err)
	}
	return log
}

func decided(seq uint64, x, v, push, heat float64) *telemetry.Tick {
	return &telemetry.Tick{
		Seq: seq, Time: time.Duration(seq) * period, Mode: telemetry.Running, Flags: telemetry.Decided,
		Readings: []float64{x, math.NaN()}, State: []float64{x, v}, Output: []float64{push, heat}, Input: []float64{99, 99},
	}
}

func TestLogHoldsWhatWasAppliedAndMarksTheRest(t *testing.T) {
	log := newTestLog(t)
	late, unread, stopped := decided(2, 0.2, 0, 2, 50), decided(3, 0, 0, 2, 50), decided(9, 0, 0, 0, 0)
	late.Late, late.Reply, unread.Flags, stopped.Mode = 2*time.Millisecond, 4*time.Millisecond, 0, telemetry.Stopped
	var text strings.Builder
	for _, tick := range []*telemetry.Tick{
		{Seq: 0}, decided(1, 0.1, 0, 1, 50), late, unread, decided(4, 0.4, 0, 4, 50),
		decided(6, 0.6, 0, 6, 50), decided(7, 0.7, 0, math.NaN(), 50), decided(8, 0.8, 0, 8, 50), stopped,
	} {
		if log.Tick(tick); tick == stopped {
			log.End()
		}
		if _, err := log.WriteTo(&text); err != nil {
			t.Fatal(err)
		}
	}
	want := `t,x,push,heat
0.000000,0.1,1,50
0.013000,0.2,2,50
0.030000,0.4,4,50
0.030001,,,
0.050000,0.6,6,50
0.050001,,,
0.070000,0.8,8,50
`
	if progress := log.Progress(); text.String() != want || progress.Rows != 5 || progress.Breaks != 2 {
		t.Errorf("got %+v and\n%s", progress, &text)
	}
}

func TestRichness(t *testing.T) {
	// Each wave covers ±1 evenly, and no two are related.
	wave := func(seq uint64, k float64) float64 { return 2*math.Mod(float64(seq)*math.Sqrt(k), 1) - 1 }
	for name, c := range map[string]struct {
		reach, copied float64
		weakest       []string
		richness      float64
	}{
		"even":            {1, 0, nil, 1},
		"half the region": {0.5, 0, []string{"x^3"}, 0.24}, // mostly a parabola about the set-point
		"inputs as one":   {1, 1, []string{"push", "heat"}, 0},
	} {
		log := newTestLog(t)
		for seq := range uint64(3000) {
			heat := c.copied*wave(seq, 5) + (1-c.copied)*wave(seq, 7)
			log.Tick(decided(seq, 1+2*c.reach*wave(seq, 2), 5*wave(seq, 3), 10+20*wave(seq, 5), 50+50*heat))
		}
		got := log.Progress().Weakest()
		if math.Abs(got.Richness-c.richness) > 0.1*c.richness+0.02 || c.weakest != nil && !slices.Contains(c.weakest, got.Name) {
			t.Errorf("%s: the weakest is %+v", name, got)
		}
	}
	if got := newTestLog(t).Progress().Weakest(); got.Richness != 0 {
		t.Errorf("an empty log has %+v", got)
	}
}
