package report_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"tacet/internal/ode"
	"tacet/internal/rig"
)

// plant is a rig file and the true equations from which its log is made.
type plant struct {
	rig      string
	rate     func(dx, x, u []float64)
	feedback func(u, x []float64) // adds to the random levels; may be nil
	rows     int
	level    float64 // of the random input
	noise    float64 // of each sensor
	samples  bool    // log exact derivatives
}

func (p plant) with(old, replacement string) plant {
	p.rig = strings.Replace(p.rig, old, replacement, 1)
	return p
}

var pendulum = plant{
	rig: `name: pendulum
period: 2ms
states:
  - {name: angle, unit: rad, region: 0.8}
  - {name: speed, unit: rad/s, region: 3}
actuators: [{name: torque, unit: N·m, limits: [-20, 20]}]
design: {library: [sin(angle)], decay: 1}`,
	rate:     func(dx, x, u []float64) { dx[0], dx[1] = x[1], 9.8*math.Sin(x[0])-0.01*x[1]+u[0] },
	feedback: func(u, x []float64) { u[0] -= 22*x[0] + 5*x[1] },
	rows:     10_000, level: 9, noise: 5e-4,
}

var heater = plant{
	rig: `name: heater
period: 100ms
states: [{name: temperature, unit: °C, setpoint: 60, region: 10}]
actuators: [{name: power, unit: W, limits: [0, 100]}]
design: {decay: 0.02, integral: [temperature], load: {power: 2}}`,
	rate:     func(dx, x, u []float64) { dx[0] = 0.05*u[0] - 0.05*(x[0]-20) },
	feedback: func(u, _ []float64) { u[0] += 40 },
	rows:     3000, level: 35, noise: 0.01,
}

// polynomial is the paper's first example.
var polynomial = plant{
	rig: `name: polynomial
period: 10ms
states: [{name: x1, region: 0.25}, {name: x2, region: 0.25}]
actuators: [{name: u, limits: [-20, 20]}]
design: {library: [x1^2, x1^2*x2, x1*x2^2, x2^3], method: contraction}`,
	rate:     func(dx, x, u []float64) { dx[0], dx[1] = -x[0]+x[0]*x[0]*x[1], u[0] },
	feedback: func(u, x []float64) { u[0] -= 5 * x[1] },
	rows:     400, level: 8, samples: true,
}

// masses is four sprung masses in a row, each with its own actuator.
func masses() plant {
	text := "name: masses\nperiod: 5ms\ndesign: {decay: 0.5}\nstates:\n"
	actuators := "actuators:\n"
	for k := range 4 {
		text += fmt.Sprintf("  - {name: p%d, unit: m, region: 0.5}\n  - {name: v%d, unit: m/s, region: 2}\n", k, k)
		actuators += fmt.Sprintf("  - {name: f%d, unit: N, limits: [-20, 20]}\n", k)
	}
	return plant{rig: text + actuators, rows: 6000, level: 4, noise: 1e-4, rate: func(dx, x, u []float64) {
		for k := range 4 {
			dx[2*k], dx[2*k+1] = x[2*k+1], u[k]-6*x[2*k]-x[2*k+1]+2*x[(2*k+2)%8]
		}
	}}
}

// record runs the experiment and returns the rig and the path of its log.
func (p plant) record(t testing.TB, fileName string) (*rig.Rig, string) {
	t.Helper()
	r, err := rig.Parse("rig.yaml", []byte(p.rig))
	if err != nil {
		t.Fatal(err)
	}
	n, period := len(r.States), r.Period.Seconds()
	x, dx, levels, u := make([]float64, n), make([]float64, n), make([]float64, len(r.Actuators)), make([]float64, len(r.Actuators))
	header := slices.Concat([]string{"time"}, r.StateNames(), r.ActuatorNames())
	for i, s := range r.States {
		if x[i] = s.Setpoint; p.samples {
			x[i], header = 0.5, append(header, s.Name+"_dot")
		}
	}
	stepper, random := ode.New(n, func(dx, x []float64) { p.rate(dx, x, u) }), rand.New(rand.NewPCG(1, 2))
	text := []byte(strings.Join(header, ","))
	for row := range p.rows {
		for j := range levels {
			if row%100 == 0 || p.samples && row%10 == 0 {
				levels[j] = p.level * (2*random.Float64() - 1)
			}
		}
		if copy(u, levels); p.feedback != nil {
			p.feedback(u, x)
		}
		values := slices.Concat(x, u)
		for i := range x {
			values[i] += p.noise * random.NormFloat64()
		}
		if p.rate(dx, x, u); p.samples {
			values = append(values, dx...)
		}
		text = fmt.Appendf(text, "\n%.6f", float64(row)*period)
		for _, v := range values {
			text = fmt.Append(text, ",", fmt.Sprint(v))
		}
		stepper.Step(x, period)
	}
	path := filepath.Join(t.TempDir(), fileName)
	if err := os.WriteFile(path, append(text, '\n'), 0o600); err != nil {
		t.Fatal(err)
	}
	return r, path
}
