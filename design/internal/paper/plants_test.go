package paper

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"tacet/design/internal/fit"
	"tacet/internal/controller"
	"tacet/internal/rig"
)

// example is a plant whose equations the tests know.
type example struct {
	library string
	regions []string
	a, b    controller.Matrix

	setpoint, rest []float64 // nil for the origin
	stateKeys      string    // added to the first state
}

var (
	polynomial = example{
		library: "x1^2, x1^2*x2, x1*x2^2, x2^3", regions: []string{"0.25", "0.25"},
		a: controller.Matrix{{-1, 0, 0, 1, 0, 0}, {0, 0, 0, 0, 0, 0}}, b: controller.Matrix{{0}, {1}},
	}
	pendulum = example{
		library: "sin(x1)", regions: []string{".inf", ".inf"},
		a: controller.Matrix{{0, 1, 0}, {0, -0.01, 9.8}}, b: controller.Matrix{{0}, {1}},
	}
)

func orZeros(v []float64, n int) []float64 {
	if v == nil {
		return make([]float64, n)
	}
	return v
}

// rigText writes a rig file with the given keys in its design section.
func (e example) rigText(design string) string {
	var text strings.Builder
	text.WriteString("name: example\nperiod: 1ms\nstates:\n")
	for k, region := range e.regions {
		fmt.Fprintf(&text, "  - {name: x%d, region: %s, setpoint: %v%s}\n", k+1, region,
			orZeros(e.setpoint, len(e.a))[k], choose(k == 0, e.stateKeys, ""))
	}
	text.WriteString("actuators:\n")
	for i := range e.b[0] {
		fmt.Fprintf(&text, "  - {name: u%d, limits: [-20, 20]}\n", i+1)
	}
	fmt.Fprintf(&text, "design: {library: [%s], %s}\n", e.library, design)
	return text.String()
}

func (e example) rig(t testing.TB, design string) *rig.Rig {
	t.Helper()
	r, err := rig.Parse("rig.yaml", []byte(e.rigText(design)))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// model is what a perfect fit would give.
func (e example) model() *fit.Model {
	n := len(e.a)
	model := &fit.Model{
		Model: controller.Model{A: e.a, B: e.b, C: make([]float64, n)},
		Score: make([]float64, n), Filter: make([]float64, n), Windows: 100,
		Range: slices.Repeat([][2]float64{{0.5, 1}}, n),
	}
	for range n {
		model.Spread = append(model.Spread, make([]float64, len(e.a[0])+len(e.b[0])+1))
	}
	return model
}

func (e example) restInput() []float64 { return orZeros(e.rest, len(e.b[0])) }

func (e example) try(t testing.TB, design string) (*controller.File, []string, error) {
	t.Helper()
	return verified(Design(t.Context(), e.rig(t, design), e.model(), e.restInput()))
}

func verified(f *controller.File, warnings []string, err error) (*controller.File, []string, error) {
	if err == nil {
		err = Verify(f).Err()
	}
	return f, warnings, err
}

func (e example) design(t testing.TB, design string) (*controller.File, []string) {
	t.Helper()
	f, warnings, err := e.try(t, design)
	if err != nil {
		t.Fatal(err)
	}
	return f, warnings
}

func (e example) within(regions ...string) example {
	e.regions = regions
	return e
}
