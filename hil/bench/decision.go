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
	times := make([][]float64, len(sizes))
	for range 5 * l.rounds {
		for i, terms := range sizes {
			decider, err := law.New(controllerWith(terms))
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
	}, nil
}

// controllerWith returns a dynamic-trigger controller whose terms are the states, then repeats of one mix of four kinds.
func controllerWith(terms int) *controller.File {
	r := &rig.Rig{
		Period: time.Millisecond, Actuators: []rig.Actuator{{Name: "u", Limits: [2]float64{-100, 100}}},
		Design: rig.Design{Method: rig.Robust},
	}
	for i := range decisionStates {
		r.States = append(r.States, rig.State{Name: fmt.Sprint("x", i), Region: 1})
	}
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
