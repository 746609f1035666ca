package sim

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"

	"tacet/internal/controller"
	"tacet/internal/rig"
)

// integrator is dx/dt = u under u = −x, whose runs have closed forms.
func integrator(trigger controller.Trigger) *controller.File {
	return &controller.File{
		Format: 1, Name: "integrator", Method: rig.Contraction, Period: 0.1,
		States:    []controller.State{{Name: "x", Region: new(2.0)}},
		Actuators: []controller.Actuator{{Name: "u", Limits: [2]float64{-10, 10}}},
		Terms:     []string{"x"}, Setpoint: []float64{0}, RestInput: []float64{0},
		Gain: controller.Matrix{{-1}}, Lyapunov: controller.Matrix{{1}},
		Model:   controller.Model{A: controller.Matrix{{0}}, B: controller.Matrix{{1}}, C: []float64{0}},
		Trigger: trigger, Certificate: controller.Certificate{Kind: controller.Continuous, Level: new(4.0)},
	}
}

// pendulum is the paper's second example, with its gain and threshold.
func pendulum(kind string) *controller.File {
	return &controller.File{
		Format: 1, Name: "pendulum", Method: rig.Contraction, Period: 0.001,
		States:    []controller.State{{Name: "angle"}, {Name: "speed"}},
		Actuators: []controller.Actuator{{Name: "torque", Limits: [2]float64{-100, 100}}},
		Terms:     []string{"angle", "speed", "sin(angle)"}, Setpoint: []float64{0, 0}, RestInput: []float64{0},
		Gain:     controller.Matrix{{-35.7625, -7.4219, -9.6214}},
		Lyapunov: controller.Matrix{{1.0224, 0.1688}, {0.1688, 0.0499}},
		Model: controller.Model{
			A: controller.Matrix{{0, 1, 0}, {0, -0.01, 9.8}}, B: controller.Matrix{{0}, {1}}, C: []float64{0, 0},
		},
		Trigger:     controller.Trigger{Kind: kind, Sigma: 0.0045},
		Certificate: controller.Certificate{Kind: controller.Continuous},
	}
}

var everyTick = controller.Trigger{Kind: rig.Periodic}

func mustRun(t *testing.T, f *controller.File, sc Scenario, opt Options) Result {
	t.Helper()
	res, err := Run(t.Context(), f, sc, opt)
	if err != nil {
		t.Fatal(err)
	}
	return res
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
		t.Errorf("%s is %.12g, want %.12g", what, got, want)
	}
}

func TestEventsFallWhereTheRuleIsMet(t *testing.T) {
	const sigma = 0.25
	// After a write x falls as 1 − t and the error grows as t, so they meet at σ/(1+σ).
	for _, kind := range []string{rig.ErrorState, rig.ErrorLibrary, rig.Static} {
		f := integrator(controller.Trigger{Kind: kind, Sigma: sigma, Scale: []float64{1}})
		res := mustRun(t, f, Scenario{Start: []float64{1}, Length: 2.1}, Options{Continuous: true})
		near(t, kind+" shortest gap", res.ShortestGap, 0.2, 1e-8)
		near(t, kind+" mean gap", res.MeanGap, 0.2, 1e-8)
		near(t, kind+" final state", res.Final[0], math.Pow(0.8, 10)*0.9, 1e-7)
	}
}

func TestDynamicTriggerWritesWhenItsCreditIsSpent(t *testing.T) {
	// With no forgetting the credit is ∫σ²(1 − t)² − t², which for σ = 1 is t − t² and ends at 1.
	f := integrator(controller.Trigger{Kind: rig.Dynamic, Sigma: 1, Scale: []float64{1}, Forget: 1e-12})
	res := mustRun(t, f, Scenario{Start: []float64{1}, Length: 1.5}, Options{Continuous: true})
	near(t, "first gap", res.ShortestGap, 1, 1e-7)
}

func TestPolledRunMatchesItsDifferenceEquation(t *testing.T) {
	for _, delay := range []float64{0, 0.03, 0.1, 0.25} {
		f := integrator(everyTick)
		f.Delay = delay
		whole := int(delay / f.Period)
		part := delay - float64(whole)*f.Period
		x := []float64{1}
		sent := func(tick int) float64 {
			if tick < 0 {
				return 0
			}
			return -x[tick]
		}
		for k := range 20 {
			x = append(x, x[k]+part*sent(k-whole-1)+(f.Period-part)*sent(k-whole))
		}
		res := mustRun(t, f, Scenario{Start: []float64{1}, Length: 2}, Options{})
		near(t, "final state", res.Final[0], x[20], 1e-12)
		if res.Writes != 20 || res.Ending != Finished {
			t.Errorf("delay %g: %d writes, %s", delay, res.Writes, res.Ending)
		}
	}
}

func TestCostAndPeakAreScaledByTheRegion(t *testing.T) {
	f := integrator(everyTick)
	f.Gain[0][0], f.Setpoint[0] = 0, 5
	sc := Scenario{Start: []float64{6}, Length: 1, Kicks: []Kick{{At: 0.25, Jump: []float64{2}}}}
	for _, continuous := range []bool{false, true} {
		res := mustRun(t, f, sc, Options{Continuous: continuous})
		near(t, "cost", res.Cost, 0.25*0.5*0.5+0.75*1.5*1.5, 1e-12)
		near(t, "peak", res.PeakError, 1.5, 1e-12)
		if !res.Outside || res.Writes != 10 {
			t.Errorf("outside is %v after %d writes", res.Outside, res.Writes)
		}
	}
}

func TestKicksDoNotCountAgainstTheGuaranteedGap(t *testing.T) {
	f := integrator(controller.Trigger{Kind: rig.ErrorState, Sigma: 0.25})
	sc := Scenario{Start: []float64{1}, Length: 0.95, Kicks: []Kick{{At: 0.21, Jump: []float64{1}}}}
	res := mustRun(t, f, sc, Options{Continuous: true})
	near(t, "shortest gap", res.ShortestGap, 0.2, 1e-8)
	if res.Writes != 6 { // 0, 0.2, the kick, 0.41, 0.61, 0.81
		t.Errorf("%d writes, want 6", res.Writes)
	}
}

func TestPendulumKeepsThePapersGaps(t *testing.T) {
	for kind, guaranteed := range map[string]float64{rig.ErrorState: 5.93e-5, rig.ErrorLibrary: 8.387e-5} {
		sc := Scenario{Start: []float64{1, -1}, Length: 3}
		res := mustRun(t, pendulum(kind), sc, Options{Continuous: true, Watch: func(s *Sample) {
			if s.Error > s.Threshold*(1+1e-6) || s.Write && s.Time > 0 && s.Error < s.Threshold*(1-1e-6) {
				t.Fatalf("%s at %g s: error %g, threshold %g, write %v", kind, s.Time, s.Error, s.Threshold, s.Write)
			}
		}})
		if res.ShortestGap < guaranteed || res.ShortestGap > 5*guaranteed || math.Abs(res.Final[0]) > 1e-3 {
			t.Errorf("%s: shortest gap %g against %g, final state %v", kind, res.ShortestGap, guaranteed, res.Final)
		}
	}
}

func TestRunsEndForAStatedReason(t *testing.T) {
	sc := Scenario{Start: []float64{1}, Length: 100}
	blowUp := func(dx, x, _ []float64) { dx[0] = x[0] * x[0] }
	for _, continuous := range []bool{false, true} {
		for want, opt := range map[Ending]Options{Escaped: {Plant: blowUp}, StepLimit: {MaxSteps: 5}, CostLimit: {MaxCost: 0.01}} {
			opt.Continuous = continuous
			res := mustRun(t, integrator(everyTick), sc, opt)
			if res.Ending != want || res.Length >= 2 || math.IsNaN(res.Cost+res.Final[0]) {
				t.Errorf("continuous %v: want %s, got %+v", continuous, want, res)
			}
		}
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		if _, err := Run(ctx, integrator(everyTick), sc, Options{Continuous: continuous}); !errors.Is(err, context.Canceled) {
			t.Errorf("a cancelled run gave %v", err)
		}
	}
}

func TestZeroThresholdCannotHangAContinuousRun(t *testing.T) {
	f := integrator(controller.Trigger{Kind: rig.ErrorState})
	if res := mustRun(t, f, Scenario{Start: []float64{1}, Length: 1}, Options{Continuous: true, MaxSteps: 1000}); res.Ending != StepLimit {
		t.Errorf("ended as %s", res.Ending)
	}
}

func TestCommandsAreRoundedAndLimited(t *testing.T) {
	f := integrator(everyTick)
	f.Actuators[0] = controller.Actuator{Name: "u", Limits: [2]float64{-0.75, 1}, Step: 0.25}
	seen := map[float64]bool{}
	res := mustRun(t, f, Scenario{Start: []float64{1}, Length: 5}, Options{Watch: func(s *Sample) { seen[-s.Input[0]] = true }})
	if diff := cmp.Diff(map[float64]bool{0.75: true, 0.5: true, 0.25: true, 0: true}, seen); diff != "" || !res.Saturated {
		t.Errorf("saturated %v\n%s", res.Saturated, diff)
	}
}
