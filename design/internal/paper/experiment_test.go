package paper

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"tacet/design/internal/claim"
	"tacet/design/internal/fit"
	"tacet/design/internal/logs"
	"tacet/design/internal/robust"
	"tacet/internal/controller"
	"tacet/internal/ode"
	"tacet/internal/rig"
	"tacet/internal/testkit"
)

// experiment is a run of a plant with two states and one input.
type experiment struct {
	plant     func(dx, x, u []float64)
	amplitude float64
	start     []float64 // nil draws it from [−1, 1]²
	rows      int
	period    float64
	digits    int
	noise     float64
	hold      int    // when positive, the input is held for this many rows and the log has no derivatives
	header    string // when it is not the default
}

// The paper's two: one time unit, sampled every 0.1, under an input that is interpolated between random values.
var (
	polynomialExperiment = experiment{
		plant:     func(dx, x, u []float64) { dx[0], dx[1] = -x[0]+x[0]*x[0]*x[1], u[0] },
		amplitude: 20, rows: 11, period: 0.1, digits: 17,
	}
	pendulumExperiment = experiment{
		plant:     func(dx, x, u []float64) { dx[0], dx[1] = x[1], 9.8*math.Sin(x[0])-0.01*x[1]+u[0] },
		amplitude: 1, rows: 11, period: 0.1, digits: 17,
	}
)

// log returns the text of a run, or false when the state escapes, as the polynomial plant's can.
func (e experiment) log(seed int) (string, bool) {
	const substeps = 20
	random := rand.New(rand.NewPCG(uint64(seed), 3))
	uniform := func() float64 { return 2*random.Float64() - 1 }
	x := []float64{uniform(), uniform(), e.amplitude * uniform()} // the input is the third state
	copy(x, e.start)
	var ramp float64
	field := func(dx, x []float64) { e.plant(dx, x, x[2:]); dx[2] = ramp }
	stepper := ode.New(3, field)
	var text strings.Builder
	fmt.Fprintln(&text, choose(e.header != "", e.header, choose(e.hold > 0, "t,x1,x2,u1", "t,x1,x2,u1,x1_dot,x2_dot")))
	for row := range e.rows {
		values := slices.Concat(x, x)
		field(values[3:], x)
		if values = values[:5]; e.hold > 0 {
			values = values[:3]
		}
		fmt.Fprintf(&text, "%.10g", float64(row)*e.period)
		for k, v := range values {
			if k != 2 {
				v += e.noise * random.NormFloat64()
			}
			fmt.Fprintf(&text, ",%.*g", e.digits, v)
		}
		text.WriteByte('\n')
		if e.hold == 0 {
			ramp = (e.amplitude*uniform() - x[2]) / e.period
		}
		for range substeps {
			stepper.Step(x, e.period/substeps)
		}
		if e.hold > 0 && (row+1)%e.hold == 0 {
			x[2] = e.amplitude * uniform()
		}
		if !(floats.Norm(x, 2) < 100) {
			return "", false
		}
	}
	return text.String(), true
}

// logs returns the first runs that do not escape.
func (e experiment) logs(count int) []string {
	var texts []string
	for seed := 0; len(texts) < count; seed++ {
		if text, ok := e.log(seed); ok {
			texts = append(texts, text)
		}
	}
	return texts
}

// fromLogs takes the path that `tacet design` takes.
func fromLogs(t testing.TB, r *rig.Rig, texts ...string) (*controller.File, []string, error) {
	t.Helper()
	var read []*logs.Log
	for _, text := range texts {
		log, err := logs.Parse("log.csv", strings.NewReader(text), r)
		if err != nil {
			t.Fatal(err)
		}
		read = append(read, log)
	}
	model, err := fit.Fit(t.Context(), r, read, fit.Options{})
	if err != nil {
		return nil, nil, err
	}
	rest, _, err := robust.RestInput(r, model)
	if err != nil {
		return nil, nil, err
	}
	return verified(Design(t.Context(), r, model, rest))
}

func mustFromLogs(t testing.TB, r *rig.Rig, texts ...string) (*controller.File, []string) {
	t.Helper()
	f, warnings, err := fromLogs(t, r, texts...)
	if err != nil {
		t.Fatal(err)
	}
	return f, warnings
}

func TestThePapersExperiments(t *testing.T) {
	for name, test := range map[string]struct {
		example
		experiment
		sigma  float64
		global bool
	}{
		"polynomial": {polynomial, polynomialExperiment, 0.0402, false},
		"pendulum":   {pendulum, pendulumExperiment, 0.0045, true},
	} {
		for i, text := range test.logs(6) {
			trigger := choose(i%2 == 0, rig.ErrorState, rig.ErrorLibrary)
			t.Run(fmt.Sprint(name, "/", i), func(t *testing.T) {
				f, _ := mustFromLogs(t, test.rig(t, "method: contraction, trigger: "+trigger), text)
				if c := f.Certificate; f.Trigger.Sigma < test.sigma || (c.Level == nil) != test.global || !c.ExactData {
					t.Errorf("σ = %g, level %v, exact data %v", f.Trigger.Sigma, c.Level, c.ExactData)
				}
				newProbe(t, f).checkGaps(t, test.plant)
			})
		}
	}
}

func TestCancellationIsFoundInRoundedData(t *testing.T) {
	testkit.Slow(t)
	// Both states feel the input and the term, in proportion.
	e := experiment{rows: 30, period: 0.05, amplitude: 3, plant: func(dx, x, u []float64) {
		push := u[0] - 0.7*x[0]*x[0]*x[0]
		dx[0], dx[1] = x[1]+0.3*push, -0.5*x[0]+1.1*push
	}}
	for _, e.digits = range []int{17, 8, 6} {
		f, _ := mustFromLogs(t, cubic.rig(t, "method: linearization"), e.logs(1)...)
		if f.Certificate.Level != nil || !f.Certificate.ExactData {
			t.Errorf("%d digits: not global, with the model %v", e.digits, f.Model)
		}
	}
	e.noise = 1e-3
	f, warnings := mustFromLogs(t, cubic.rig(t, "method: linearization"), e.logs(1)...)
	if f.Certificate.Level == nil || !mentions(warnings, "covers the fitted model only") {
		t.Errorf("noisy data gave level %v and warnings %q", f.Certificate.Level, warnings)
	}
}

func TestShortExperimentsAddUp(t *testing.T) {
	e, r := polynomialExperiment, polynomial.rig(t, "method: contraction")
	e.rows = 4
	texts := e.logs(3)
	_, _, err := fromLogs(t, r, texts[0])
	if refusal, ok := errors.AsType[*claim.Refusal](err); !ok || refusal.Cause != claim.Excitation {
		t.Errorf("four samples gave %v", err)
	}
	f, _ := mustFromLogs(t, r, texts...)
	near(t, "the coefficient of x1²·x2", f.Model.A[0][3], 1, 1e-8)
}

func TestAsFewSamplesAsThePaperNeeds(t *testing.T) {
	e := pendulumExperiment
	e.rows = 4
	f, warnings := mustFromLogs(t, pendulum.rig(t, "method: linearization"), e.logs(1)...)
	near(t, "the gain on sin x1", f.Gain[0][2], -9.8, 1e-6)
	if !mentions(warnings, "too few to be shown exact") {
		t.Errorf("warnings %q", warnings)
	}
}

func TestIntegralForm(t *testing.T) {
	e := pendulumExperiment
	e.rows, e.period, e.hold = 101, 0.01, 10
	for _, text := range e.logs(3) {
		f, _ := mustFromLogs(t, pendulum.rig(t, "method: contraction"), text)
		near(t, "the coefficient of sin x1", f.Model.A[1][2], 9.8, 1e-2)
		if f.Certificate.Level != nil || f.Trigger.Sigma < 0.0045 {
			t.Errorf("level %v, σ = %g", f.Certificate.Level, f.Trigger.Sigma)
		}
	}
}

func TestSetPointAwayFromTheOrigin(t *testing.T) {
	text := pendulumExperiment.logs(1)
	f, _ := mustFromLogs(t, tilted.rig(t, "method: contraction"), text...)
	near(t, "the rest input", f.RestInput[0], tilted.rest[0], 1e-8)
	newProbe(t, f).checkGaps(t, pendulumExperiment.plant)

	moving := tilted
	moving.setpoint = []float64{1, 1e-4}
	if _, warnings := mustFromLogs(t, moving.rig(t, "method: contraction"), text...); !mentions(warnings, "x1 drifts by 0.0001") {
		t.Errorf("warnings %q", warnings)
	}
	moving.setpoint = []float64{1, 1}
	_, _, err := fromLogs(t, moving.rig(t, "method: contraction"), text...)
	if refusal, ok := errors.AsType[*claim.Refusal](err); !ok || refusal.Cause != claim.Setpoint {
		t.Errorf("got %v", err)
	}
}

func TestALibraryThatMissesThePlantIsRefused(t *testing.T) {
	e := pendulumExperiment
	e.rows = 60
	_, _, err := fromLogs(t, linear.rig(t, "method: linearization"), e.logs(2)...)
	if refusal, ok := errors.AsType[*claim.Refusal](err); !ok || refusal.Cause != claim.Library {
		t.Errorf("got %v", err)
	}
}
