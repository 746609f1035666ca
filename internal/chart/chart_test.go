package chart

import (
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

var move = regexp.MustCompile(`[ml](-?\d+) (-?\d+)`)

// visited follows a path and returns its points.
func visited(d string) []point {
	var at point
	var points []point
	for _, m := range move.FindAllStringSubmatch(d, -1) {
		dx, _ := strconv.Atoi(m[1])
		dy, _ := strconv.Atoi(m[2])
		at = point{at.x + dx, at.y + dy}
		points = append(points, at)
	}
	return points
}

var unit = newScale(Axis{Min: 0, Max: 1}, extent{})

func TestPeaksSurviveThinning(t *testing.T) {
	const count = 1_000_000
	random := rand.New(rand.NewPCG(1, 1))
	x, y := make([]float64, count), make([]float64, count)
	for i := range x {
		x[i], y[i] = float64(i)/count, 0.3+0.4*random.Float64()
	}
	y[250_000], y[250_001] = 1, 0
	for _, shape := range []Shape{Line, Dots, Curve} {
		d := trace(Layer{Shape: shape, Points: XY(x, y)}, unit, unit)
		points := visited(d)
		if !slices.Contains(points, point{500, 0}) || !slices.Contains(points, point{500, units}) {
			t.Errorf("%s lost a peak", shape)
		}
		if len(d) > 30_000 {
			t.Errorf("%s takes %d bytes", shape, len(d))
		}
	}
}

func TestLinesBreakWhereDataAreMissing(t *testing.T) {
	points := XY([]float64{0, 0.25, 0.5, 0.75, 1}, []float64{0, 1, math.NaN(), 1, 0})
	for _, shape := range []Shape{Line, Curve} {
		if got, want := trace(Layer{Shape: shape, Points: points}, unit, unit), "m0 2000l500 -2000m1000 0l500 2000"; got != want {
			t.Errorf("%s is %q, want %q", shape, got, want)
		}
	}
}

func TestTicksAreRoundAndDistinct(t *testing.T) {
	for want, axis := range map[string]Axis{
		"0 5 10 15 20":                {Max: 20},
		"−0.2 −0.1 0 0.1 0.2 0.3":     {Min: -0.25, Max: 0.3},
		"300.00 300.02 300.04 300.06": {Min: 299.995, Max: 300.07},
		"0 5e−7 1.0e−6 1.5e−6":        {Max: 1.6e-6},
		"0 1e7 2e7 3e7":               {Max: 3.1e7},
		"0.0001 0.001 0.01 0.1 1":     {Min: 1e-4, Max: 1, Log: true},
		"1 2 5 10":                    {Min: 1, Max: 10, Log: true},
	} {
		var labels []string
		for _, tick := range newScale(axis, extent{}).ticks() {
			labels = append(labels, tick.Label)
		}
		if got := strings.Join(labels, " "); got != want {
			t.Errorf("%+v: got %s, want %s", axis, got, want)
		}
	}
}

func TestAnyValuesGiveAReadableChart(t *testing.T) {
	odd := []float64{0, 1, 1 + 1e-15, -3, 5e-324, 1e300, -math.MaxFloat64, math.Inf(1), math.NaN()}
	for _, log := range []bool{false, true} {
		for _, a := range odd {
			for _, b := range odd {
				c := Chart{Y: Axis{Log: log}}
				c.Add(Line, "", "", At(a, b))
				x, y := c.scales()
				if html := string(c.Draw().HTML); strings.Contains(html, "NaN") || strings.Contains(html, "Inf") ||
					min(len(x.ticks()), len(y.ticks())) < 2 {
					t.Fatalf("%g and %g, log %v: %s", a, b, log, html)
				}
			}
		}
	}
}

func TestKeyListsOnlyWhatIsInView(t *testing.T) {
	var c Chart
	c.Add(Line, "a", "data", At(0, 1))
	c.Guide(Rule, "b", "near limit", At(0.5))
	c.Guide(Rule, "b", "far limit", At(50))
	if diff := cmp.Diff([]Entry{{Line, "a", "data"}, {Rule, "b", "near limit"}}, c.Draw().Key); diff != "" {
		t.Error(diff)
	}
}

func TestLabelsStayText(t *testing.T) {
	c := Chart{X: Axis{Label: `"><script>`}, Y: Axis{Label: "</div><img>"}}
	if html := string(c.Draw().HTML); strings.Contains(html, "<script") || strings.Contains(html, "<img") {
		t.Error(html)
	}
}
