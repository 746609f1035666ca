package plant

import (
	"math"
	"strings"
	"testing"
	"time"

	"tacet/internal/controller"
	"tacet/internal/exit"
	"tacet/internal/rig"
)

func TestBadFiles(t *testing.T) {
	const input = "inputs: [{name: u}]\n"
	for source, want := range map[string]string{
		input:                                                  "states: this key is required",
		"states: []\n" + input:                                 "at least one state",
		"states: [{name: x, rate: 1}]":                         "inputs: this key is required",
		input + "states: [{name: x, rate: -y}]":                "plant.yaml:2:26: states[0].rate",
		input + "states: [{name: u, rate: 1}]":                 "already a state, input or parameter",
		input + "states: [{name: x, rate: 1/x}]":               "not a number at the start",
		input + "states: [{name: x, rate: 1, nois: 1}]":        `did you mean "noise"`,
		input + "states: [{name: x, rate: 1, noise: -1}]":      "must not be negative",
		input + "states: [{name: x, rate: 1, stops: [1, 2]}]":  "outside the stops",
		input + "states: [{name: x, rate: 1, stops: [1, -1]}]": "low below high",
		input + "states: [{name: x, rate: 1}]\nformat: 2":      "upgrade",
	} {
		_, err := Parse("plant.yaml", []byte(source))
		if err == nil || !strings.Contains(err.Error(), want) || exit.CodeOf(err) != exit.BadInput {
			t.Errorf("%q gave %v, want %q", source, err, want)
		}
	}
}

func TestRigWithoutAPlantListsTheChoices(t *testing.T) {
	_, err := For(&rig.Rig{Path: "rig.yaml", Name: "crane"})
	if err == nil || !strings.Contains(err.Error(), "--plant") || !strings.Contains(err.Error(), "pendulum, polynomial") {
		t.Errorf("got %v", err)
	}
}

func TestModelOfAController(t *testing.T) {
	// dx/dt = -2x + 0.5·k·x + 3u + 1 with k = 2, and an integrator that is the controller's own.
	spec, err := FromController("controller.json", &controller.File{
		States:    []controller.State{{Name: "x"}, {Name: "sum", IntegralOf: "x"}},
		Actuators: []controller.Actuator{{Name: "u", Limits: [2]float64{-1, 1}}},
		Constants: map[string]float64{"k": 2},
		Terms:     []string{"x", "sum", "k*x"},
		Setpoint:  []float64{1, 0},
		Model:     controller.Model{A: controller.Matrix{{-2, 0, 0.5}, {1, 0, 0}}, B: controller.Matrix{{3}, {0}}, C: []float64{1, -1}},
	})
	if err != nil {
		t.Fatal(err)
	}
	p := New(spec)
	p.Drive(0, 5)
	p.AdvanceTo(time.Second)
	if x, want := p.State(), 4-3/math.E; len(x) != 1 || math.Abs(x[0]-want) > 1e-6 {
		t.Errorf("the state is %v, want [%g]", x, want)
	}
}
