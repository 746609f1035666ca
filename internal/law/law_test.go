package law

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"tacet/internal/controller"
	"tacet/internal/rig"
)

const tick = time.Millisecond

// file is u = 1 − 2·x − v + 3·(sqrt(x) − 2) about x = 4, with V = (x − 4)² + v².
func file(kind string) *controller.File {
	zeros := func(rows, cols int) controller.Matrix {
		return slices.Repeat(controller.Matrix{make([]float64, cols)}, rows).Clone()
	}
	return &controller.File{
		Format: 1, Method: rig.Robust, Period: 0.001, Delay: 0.002,
		States:    []controller.State{{Name: "x", Region: new(3.0)}, {Name: "v", Region: new(3.0)}},
		Actuators: []controller.Actuator{{Name: "u", Limits: [2]float64{-10, 10}}},
		Terms:     []string{"x", "v", "sqrt(x)"}, Setpoint: []float64{4, 0}, RestInput: []float64{1},
		Gain: controller.Matrix{{-2, -1, 3}}, Lyapunov: controller.Matrix{{1, 0}, {0, 1}},
		Model:       controller.Model{A: zeros(2, 3), B: zeros(2, 1), C: []float64{0, 0}},
		Trigger:     controller.Trigger{Kind: kind, Sigma: 0.1, Scale: []float64{10}, Floor: 0.05, Forget: 4},
		Certificate: controller.Certificate{Kind: controller.Sampled},
	}
}

// withIntegrator turns v into the integral of x.
func withIntegrator() *controller.File {
	f := file(rig.Static)
	f.States[1] = controller.State{Name: "v", IntegralOf: "x", Clamp: 0.01}
	return f
}

func start(t testing.TB, f *controller.File) Law {
	t.Helper()
	l, err := New(f)
	if err != nil {
		t.Fatal(err)
	}
	l.Step(0, f.Setpoint, []float64{math.NaN()})
	return l
}

func near(t *testing.T, name string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-9*max(1, math.Abs(want))) {
		t.Errorf("%s = %v, want %v", name, got, want)
	}
}

func TestLawFollowsItsFormula(t *testing.T) {
	l := start(t, file(rig.Static))
	d := l.Step(tick, []float64{6.25, 0.5}, []float64{1})
	near(t, "input", d.Input[0], 1-4.5-0.5+1.5)
	near(t, "V", d.V, 2.25*2.25+0.25)

	if d = l.Step(tick, []float64{4, -50}, []float64{1}); d.Input[0] != 10 || !d.Saturated {
		t.Errorf("a demand of 51 gave %v, saturated %v", d.Input, d.Saturated)
	}
}

func TestUndefinedTermIsTakenAtTheEdgeOfTheRegion(t *testing.T) {
	d := start(t, file(rig.Static)).Step(tick, []float64{-0.01, 0}, []float64{1})
	near(t, "input", d.Input[0], 1+2*4.01+3*(1-2))
}

func TestReadingThatIsNotFiniteIsNeverActedOn(t *testing.T) {
	for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
		l := start(t, file(rig.Dynamic))
		if d := l.Step(tick, []float64{4, bad}, []float64{math.NaN()}); d.Write || !d.Undefined {
			t.Errorf("reading %v gave %+v", bad, d)
		}
		near(t, "the next input", l.Step(tick, []float64{4, 0}, []float64{1}).Input[0], 1)
	}
}

func TestTriggersFireJustPastTheirThresholds(t *testing.T) {
	cases := []struct {
		name, kind string
		v, held    float64 // the law wants 1 − v
		write      bool
	}{
		{"static, inside", rig.Static, 2, -1 + 1.99, false}, // 10·0.1·√4
		{"static, outside", rig.Static, 2, -1 + 2.01, true},
		{"static, inside the floor", rig.Static, 0, 1.049, false},
		{"static, outside the floor", rig.Static, 0, 1.051, true},
		{"unknown output", rig.Static, 0, math.NaN(), true},
		{"error-state at rest", rig.ErrorState, 0, 1, false},
		{"error-state on any move from rest", rig.ErrorState, 1e-6, 1, true},
		{"periodic", rig.Periodic, 0, 1, true},
	}
	for _, c := range cases {
		if d := start(t, file(c.kind)).Step(tick, []float64{4, c.v}, []float64{c.held}); d.Write != c.write {
			t.Errorf("%s: write is %v with error %v and threshold %v", c.name, d.Write, d.Error, d.Threshold)
		}
	}
}

func TestPaperRulesMeasureTheTerms(t *testing.T) {
	for kind, size := range map[string]float64{rig.ErrorState: 5, rig.ErrorLibrary: math.Sqrt(26)} {
		l := start(t, file(kind))
		l.Step(tick, []float64{6.25, 0}, []float64{1})
		d := l.Step(tick, []float64{9, 0}, []float64{1})
		near(t, kind+" error", d.Error, math.Hypot(2.75, 0.5))
		near(t, kind+" threshold", d.Threshold, 0.1*size)
	}
}

func TestRoundingAloneNeverCausesAWrite(t *testing.T) {
	f := file(rig.Static)
	f.Actuators[0].Step, f.Trigger.Sigma = 1, 0
	l := start(t, f)
	if l.Step(tick, []float64{4, 0.49}, []float64{1}).Write || !l.Step(tick, []float64{4, 0.51}, []float64{1}).Write {
		t.Error("the write must come when the rounded command changes")
	}
}

func TestPeriodicTriggerKeepsItsIntervalUnderJitter(t *testing.T) {
	f := file(rig.Periodic)
	f.Trigger.Every = 5
	l := start(t, f)
	for k := 1; k <= 100; k++ {
		dt := tick + time.Duration(k%2*2-1)*tick/5
		if write := l.Step(dt, f.Setpoint, []float64{1}).Write; write != (k%5 == 0) {
			t.Fatalf("tick %d: write is %v", k, write)
		}
	}
}

// The proof needs the discounted energy of the held error to stay below what was earned, however late writes land.
func TestDynamicTriggerNeverOverdraws(t *testing.T) {
	f, random := file(rig.Dynamic), rand.New(rand.NewPCG(1, 2))
	rho, h := f.Trigger.Forget, f.Period
	l, held, v := start(t, f), []float64{1}, 0.0
	balance, lastError, writes, tightest := 0.0, 0.0, 0, math.Inf(1)
	for range 20000 {
		v = 0.995*v + 0.02*random.NormFloat64()
		d := l.Step(tick, []float64{4, v}, held)
		allowed := math.Pow(0.1*max(math.Abs(v), 0.05), 2)
		balance = math.Exp(-rho*h)*balance + (1-math.Exp(-rho*h))/rho*(allowed-lastError)
		if d.Write {
			balance -= math.Expm1(rho*f.Delay) / rho * lastError
			held[0] = d.Input[0]
			writes++
		}
		lastError = (held[0] - d.Input[0]) * (held[0] - d.Input[0]) / 100
		tightest = min(tightest, balance/(allowed*h))
	}
	if tightest < -1e-9 || tightest > 1.5 || writes < 20 || writes > 2000 {
		t.Errorf("the least balance was %g ticks' allowance, with %d writes", tightest, writes)
	}
}

func TestIntegratorIsClampedAndPausesWhenSaturatedOutsideTheRegion(t *testing.T) {
	l, held := start(t, withIntegrator()), []float64{1}
	run := func(x float64, ticks int) (d *Decision) {
		for range ticks {
			d = l.Step(tick, []float64{x}, held)
		}
		return d
	}
	near(t, "after five ticks", run(5, 6).State[1], 0.005)
	near(t, "when saturated far away", run(50, 100).State[1], 0.006)
	near(t, "at the clamp", run(5, 100).State[1], 0.01)
	near(t, "the threshold, which leaves the integrator out", run(4, 1).Threshold, 0.1*0.05)
}

func TestObserverUnwrapsAndDifferentiates(t *testing.T) {
	o := NewConditioner([]controller.State{{Name: "count", Wrap: 65536}, {Name: "rate", RateOf: "count", Filter: 0.004}}, []float64{0, 0})
	first := slices.Clone(o.Step(0, []float64{65000, math.NaN()}))
	var last []float64
	for k := 1; k <= 400; k++ {
		last = o.Step(0.001, []float64{math.Mod(65000+500*float64(k), 65536), math.NaN()})
	}
	near(t, "first count", first[0], -536)
	near(t, "first rate", first[1], 0)
	near(t, "count", last[0], -536+200000)
	near(t, "rate", last[1], 500000)
}

func TestRestoredLawDecidesAlike(t *testing.T) {
	encoder := file(rig.Dynamic)
	encoder.States[1].RateOf, encoder.States[1].Filter = "x", 0.01
	for _, f := range []*controller.File{encoder, withIntegrator(), file(rig.ErrorLibrary)} {
		original, random := start(t, f), rand.New(rand.NewPCG(3, 4))
		for range 200 {
			restored := start(t, f)
			if err := restored.Restore(original.Save(nil)); err != nil {
				t.Fatal(err)
			}
			readings, held := []float64{4 + 0.01*random.NormFloat64(), 1}, []float64{1}
			if diff := cmp.Diff(original.Step(tick, readings, held), restored.Step(tick, readings, held)); diff != "" {
				t.Fatal(diff)
			}
		}
		if original.Restore([]float64{1}) == nil {
			t.Error("a memory of the wrong size was taken")
		}
	}
}

func TestReloadKeepsTheIntegrator(t *testing.T) {
	old, next := start(t, withIntegrator()), start(t, withIntegrator())
	for range 4 {
		old.Step(tick, []float64{5}, []float64{1})
	}
	next.Inherit(old)
	near(t, "integrator", next.Step(tick, []float64{5}, []float64{1}).State[1], 0.004)
}

func TestStepDoesNotAllocate(t *testing.T) {
	for _, kind := range []string{rig.Dynamic, rig.Static, rig.ErrorState, rig.ErrorLibrary, rig.Periodic} {
		l, readings, held := start(t, file(kind)), []float64{4, 0}, []float64{1}
		if count := testing.AllocsPerRun(100, func() {
			readings[0] -= 0.1 // ends outside the root's domain
			l.Step(tick, readings, held)
		}); count != 0 {
			t.Errorf("%s: %v allocations a tick", kind, count)
		}
	}
}
