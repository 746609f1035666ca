package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"tacet/internal/controller"
	"tacet/internal/law"
	"tacet/internal/rig"
)

const decisionStates = 4

// decisionRows times the law in this process, so it measures the checkout that the benchmark was built from.
func (l *lab) decisionRows(context.Context) ([]row, error) {
	sizes := []int{8, 24, 40, 72}
	var files []*controller.File
	for _, terms := range sizes {
		files = append(files, controllerWith(terms))
	}
	files = append(files, observerController())
	times := make([][]float64, len(files))
	for range 5 * l.rounds {
		for i, file := range files {
			decider, err := law.New(file)
			if err != nil {
				return nil, err
			}
			times[i] = append(times[i], timeDecisions(decider))
		}
	}
	median := func(i int) float64 { return quantile(0.5, times[i]) }
	perTerm := func(i int) float64 { return (median(i+1) - median(i)) / float64(sizes[i+1]-sizes[i]) }
	return []row{
		ownRow("Decision with 4 states and 8 terms (ns)", median(0), 300),
		ownRow(fmt.Sprintf("Cost of a further term from 40 to 72, over that from 8 to 24 (%.1f ns)", perTerm(0)), perTerm(2)/perTerm(0), 1.5),
		ownRow("Decision of an observer with 8 states, 4 sensors and 100 periods of dead time (ns)", median(len(sizes)), 1000),
	}, nil
}

func decisionRig(method string) *rig.Rig {
	r := &rig.Rig{
		Period: time.Millisecond, Actuators: []rig.Actuator{{Name: "u", Limits: [2]float64{-100, 100}}},
		Design: rig.Design{Method: method},
	}
	for i := range decisionStates {
		r.States = append(r.States, rig.State{Name: fmt.Sprint("x", i), Region: 1})
	}
	return r
}

// observerController returns a dead-band controller with full matrices, which takes a step on every tick.
func observerController() *controller.File {
	const order, deadTime, n = 8, 100, decisionStates
	full := func(rows, columns int) controller.Matrix {
		return slices.Repeat(controller.Matrix{slices.Repeat([]float64{0.05}, columns)}, rows)
	}
	f, ones := controller.ForRig(decisionRig(rig.Observer)), slices.Repeat([]float64{1}, n)
	f.Format, f.RestInput = controller.ObserverFormat, []float64{0}
	f.Observer = &controller.Observer{
		Step: f.Period, Rest: f.Setpoint, Room: []float64{100}, DeadZone: []float64{0},
		Law: controller.ObserverLaw{
			A: full(order, order), B: full(order, n), Input: full(order, 1), C: full(1, order), D: full(1, n),
			Preview:    slices.Repeat([]controller.Matrix{{{-0.005}}}, deadTime),
			StartState: full(order, n), StartInput: full(1, n), LoadState: full(order, 1),
		},
		Model: controller.Predictor{Poles: []float64{0}, DeadTime: deadTime, Theta: full(n, n+1), Noise: full(n, n)},
	}
	f.Trigger = controller.Trigger{Kind: rig.DeadBand, Band: []float64{1}, Lead: 0.4}
	f.Certificate = controller.Certificate{Kind: controller.Sampled, ObserverProof: &controller.ObserverProof{
		Set: controller.PlantSet{Edges: []float64{0, math.Pi}, Radius: full(1, n*(n+1))}, Box: ones, RMS: ones, Ripple: ones,
	}}
	return f
}

// controllerWith returns a dynamic-trigger controller whose terms are the states, then repeats of one mix of four kinds.
func controllerWith(terms int) *controller.File {
	r := decisionRig(rig.Robust)
	kinds := []string{"sin(x0 + %g)", "cos(x2 + %g)*x1", "x1*(x3 + %g)", "(x3 + %g)^3"}
	for k := range terms - decisionStates {
		r.Design.Library = append(r.Design.Library, fmt.Sprintf(kinds[k%len(kinds)], float64(k+1)/128))
	}
	f := controller.ForRig(r)
	ones := slices.Repeat([]float64{1}, terms)
	f.RestInput, f.Gain, f.Model.C = []float64{0}, controller.Matrix{ones}, make([]float64, decisionStates)
	for i := range decisionStates {
		f.Lyapunov = append(f.Lyapunov, make([]float64, decisionStates))
		f.Lyapunov[i][i] = 1
		f.Model.A, f.Model.B = append(f.Model.A, ones), append(f.Model.B, []float64{1})
	}
	f.Trigger = controller.Trigger{Kind: rig.Dynamic, Sigma: 0.1, Scale: []float64{1}, Forget: 1}
	f.Certificate.Kind = controller.Sampled
	return f
}

// timeDecisions returns the nanoseconds per step over varied readings and a jittering period.
func timeDecisions(decider law.Law) float64 {
	const steps, variety = 50_000, 1024
	random := rand.New(rand.NewPCG(1, 1))
	readings := make([]float64, variety+decisionStates)
	for i := range readings {
		readings[i] = math.Sin(float64(i)/100) + 1e-3*random.NormFloat64()
	}
	held := []float64{0}
	began := time.Now()
	for i := range steps {
		k := i % variety
		if d := decider.Step(time.Millisecond+time.Duration(k), readings[k:k+decisionStates], held); d.Write {
			held[0] = d.Input[0]
		}
	}
	return float64(time.Since(began)) / steps
}
