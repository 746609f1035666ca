package report_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"testing"

	"tacet/design/internal/rigtest"
	"tacet/internal/controller"
	"tacet/internal/rig"
	"tacet/internal/testkit"
)

// source is what a design starts from.
type source struct {
	rig *rig.Rig
	log string
}

func record(t *testing.T, plant *rigtest.Plant, e rigtest.Experiment) source {
	t.Helper()
	return source{plant.Rig, plant.Save(t, plant.Log(e))}
}

// pendulum has units, and lets a test change the experiment and edit the rig file.
func pendulum(t *testing.T, change func(*rigtest.Experiment), edits ...string) source {
	t.Helper()
	units := []string{"angle,", "angle, unit: rad,", "speed,", "speed, unit: rad/s,", "torque,", "torque, unit: N·m,"}
	plant, e := rigtest.Pendulum(t, append(edits, units...)...)
	if change != nil {
		change(&e)
	}
	return record(t, plant, e)
}

// misfit has a strong drag that its library lacks.
func misfit(t *testing.T) source {
	t.Helper()
	listed, e := rigtest.Pendulum(t)
	const rigFile = `{name: drag, period: 1ms, states: [{name: angle}, {name: speed}],
actuators: [{name: torque, limits: [-20, 20]}], design: {library: [sin(angle), speed^3]}}`
	truth := rigtest.New(t, rigFile, controller.Matrix{{0, 1, 0, 0}, {0, 0, 9.8, -200}}, listed.B, listed.Rest)
	listed.Rig.Design.Automatic = false
	return source{listed.Rig, record(t, truth, e).log}
}

func heater(t *testing.T) source {
	t.Helper()
	plant := rigtest.New(t, `name: heater
period: 100ms
states: [{name: temperature, unit: °C, setpoint: 60, region: 10}]
actuators: [{name: power, unit: W, limits: [0, 100]}]
design: {decay: 0.02, integral: [temperature], load: {power: 2}}`, controller.Matrix{{-0.05}}, controller.Matrix{{0.05}}, []float64{40})
	return record(t, plant, rigtest.Experiment{Rows: 3000, Hold: 10, Amplitude: []float64{35}, Noise: []float64{0.01}})
}

// hidden has a heating element that nobody measures.
func hidden(t *testing.T) source {
	t.Helper()
	const (
		measured = "name: kiln\nperiod: 500ms\nstates:\n  - {name: temperature, unit: °C, setpoint: 60, region: 10}\n"
		rest     = "actuators: [{name: power, unit: W, limits: [0, 100]}]\ndesign: {decay: 0.05}\n"
	)
	truth := rigtest.New(t, measured+"  - {name: element, setpoint: 60, region: 10}\n"+rest,
		controller.Matrix{{-0.05, 0.05}, {0, -0.1}}, controller.Matrix{{0}, {0.1}}, []float64{40})
	r, err := rig.Parse("kiln.yaml", []byte(measured+rest))
	if err != nil {
		t.Fatal(err)
	}
	return source{r, record(t, truth, rigtest.Experiment{Rows: 3000, Hold: 10, Amplitude: []float64{35}, Noise: []float64{0.01, 0}}).log}
}

// masses is four sprung masses in a ring, each with its own actuator.
func masses(t *testing.T) source {
	t.Helper()
	states, actuators := "name: masses\nperiod: 5ms\ndesign: {decay: 0.5, trigger: periodic}\nstates:\n", "actuators:\n"
	var a, b controller.Matrix
	for k := range 4 {
		states += fmt.Sprintf("  - {name: p%d, unit: m, region: 0.5}\n  - {name: v%d, unit: m/s, region: 2}\n", k, k)
		actuators += fmt.Sprintf("  - {name: f%d, unit: N, limits: [-20, 20]}\n", k)
		p, v := 2*k, 2*k+1
		a, b = append(a, make([]float64, 8), make([]float64, 8)), append(b, make([]float64, 4), make([]float64, 4))
		a[p][v], a[v][p], a[v][v], a[v][(p+2)%8], b[v][k] = 1, -6, -1, 2, 1
	}
	return record(t, rigtest.New(t, states+actuators, a, b, make([]float64, 4)), rigtest.Experiment{
		Rows: 6000, Hold: 0.5, Amplitude: slices.Repeat([]float64{4}, 4), Noise: slices.Repeat([]float64{1e-4}, 8),
	})
}

// example is one of the paper's experiments.
func example(t *testing.T, name, method, trigger string) source {
	t.Helper()
	path := filepath.Join(testkit.Root(t), "configs", "examples", name)
	r, err := rig.Load(path + ".yaml")
	if err != nil {
		t.Fatal(err)
	}
	r.Design.Method, r.Design.Trigger = method, trigger
	return source{r, path + ".csv"}
}
