package plant

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"tacet/configs"
)

func parse(t testing.TB, source string) *Spec {
	t.Helper()
	spec, err := Parse("plant.yaml", []byte(source))
	if err != nil {
		t.Fatal(err)
	}
	return spec
}

func bundled(t testing.TB, name string) *Spec {
	t.Helper()
	spec, err := Find(name, ".")
	if err != nil {
		t.Fatal(err)
	}
	return spec
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }

func TestClosedForms(t *testing.T) {
	const plain = "{name: u}"
	cases := []struct {
		name, states, input string
		act                 func(*Plant)
		exact               func(t float64) float64
	}{
		{"first order", "{name: x, rate: -k*x + u, start: 1}", plain, func(p *Plant) { p.Drive(0, 3) },
			func(t float64) float64 { return 1.5 - 0.5*math.Exp(-2*t) }},
		{"oscillator", "{name: x, rate: v, start: 1}, {name: v, rate: -900*x}", plain, nil,
			func(t float64) float64 { return math.Cos(30 * t) }},
		{"stiff", "{name: x, rate: 5000*(v - x), start: 1}, {name: v, rate: -v, start: 1}", plain, nil,
			func(t float64) float64 { return (5000*math.Exp(-t) - math.Exp(-5000*t)) / 4999 }},
		{"logistic", "{name: x, rate: 4*x*(1 - x), start: 0.01}", plain, nil,
			func(t float64) float64 { return 1 / (1 + 99*math.Exp(-4*t)) }},
		{"a tank runs dry", "{name: x, rate: -sqrt(x), start: 1, stops: [0, 2]}", plain, nil,
			func(t float64) float64 { return math.Pow(max(1-t/2, 0), 2) }},
		{"a ball lands", "{name: x, rate: v, start: 1, stops: [0, 2]}, {name: v, rate: -2}", plain, nil,
			func(t float64) float64 { return max(1-t*t, 0) }},
		{"dry friction", "{name: x, rate: v}, {name: v, rate: -0.01*sign(v), start: 0.01}", plain, nil,
			func(t float64) float64 { return 0.01 * (min(t, 1) - min(t, 1)*min(t, 1)/2) }},
		{"saturation", "{name: x, rate: u}", "{name: u, limits: [-1, 2]}", func(p *Plant) { p.Drive(0, 9) },
			func(t float64) float64 { return 2 * t }},
		{"dead band", "{name: x, rate: u}", "{name: u, dead_band: 0.5}", func(p *Plant) { p.Drive(0, -2) },
			func(t float64) float64 { return -1.5 * t }},
		{"inside the dead band", "{name: x, rate: u}", "{name: u, dead_band: 0.5}", func(p *Plant) { p.Drive(0, 0.4) },
			func(float64) float64 { return 0 }},
		{"lag, which a load bypasses", "{name: x, rate: u}", "{name: u, lag: 250ms}", func(p *Plant) { p.Drive(0, 1); p.LoadInput(0, 3) },
			func(t float64) float64 { return 4*t - 0.25*(1-math.Exp(-4*t)) }},
		{"kick and load", "{name: x, rate: -x}", plain, func(p *Plant) { p.Kick(0, 2); p.LoadState(0, 1) },
			func(t float64) float64 { return 1 + math.Exp(-t) }},
		{"drift", "{name: x, rate: -k*x, start: 1}", plain, func(p *Plant) { p.SetParameter(0, 1, 0.5) },
			func(t float64) float64 { return math.Exp(-t - t*t/4) }},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			p := New(parse(t, fmt.Sprintf("{parameters: {k: 2}, states: [%s], inputs: [%s]}", c.states, c.input)))
			if c.act != nil {
				c.act(p)
			}
			for _, at := range []float64{0.0003, 0.1, 0.77, 1.5, 3} {
				p.AdvanceTo(seconds(at))
				if got, want := p.State()[0], c.exact(at); !(math.Abs(got-want) < 1e-6) {
					t.Errorf("x(%g) = %.9f, want %.9f", at, got, want)
				}
			}
		})
	}
}

func TestPollingDoesNotChangeThePath(t *testing.T) {
	for _, name := range configs.Names() {
		spec := bundled(t, name)
		finalState := func(polls int) []float64 {
			p, random := New(spec), rand.New(rand.NewPCG(1, uint64(polls)))
			const hold = 100 * time.Millisecond
			for k := range 10 {
				start := time.Duration(k) * hold
				p.AdvanceTo(start)
				p.Drive(0, float64(k%3))
				for i := range polls {
					p.AdvanceTo(start + time.Duration((float64(i)+random.Float64())/float64(polls)*float64(hold)))
					p.State()
					p.Rate(0)
				}
			}
			p.AdvanceTo(10 * hold)
			return p.State()
		}
		want := finalState(0)
		for _, polls := range []int{1, 7, 1000} {
			if got := finalState(polls); !slices.Equal(got, want) {
				t.Errorf("%s: %d polls between commands gave %v, and none %v", name, polls, got, want)
			}
		}
	}
}

func TestPendulumKeepsItsEnergyWithoutFriction(t *testing.T) {
	spec := bundled(t, "pendulum")
	p := New(spec)
	p.SetParameter(slices.Index(spec.ParameterNames(), "h"), 0, 0)
	energy := func() float64 { x := p.State(); return x[1]*x[1]/2 + 9.8*math.Cos(x[0]) }
	before := energy()
	p.AdvanceTo(time.Minute)
	if after := energy(); math.Abs(after-before) > 1e-4 {
		t.Errorf("the energy went from %g to %g", before, after)
	}
}

func TestEscapeGivesNaNUntilHeld(t *testing.T) {
	p := New(parse(t, "{states: [{name: x, rate: x^2, start: 1}], inputs: [{name: u}]}"))
	if p.AdvanceTo(time.Hour); !math.IsNaN(p.State()[0]) {
		t.Fatalf("x = %g after its escape at 1 s", p.State()[0])
	}
	p.Hold()
	p.AdvanceTo(2 * time.Hour)
	p.Release()
	if p.AdvanceTo(2*time.Hour + time.Second/2); math.Abs(p.State()[0]-2) > 1e-6 {
		t.Errorf("x = %g half a second after its release, want 2", p.State()[0])
	}
}

func TestUnstable(t *testing.T) {
	for _, name := range configs.Names() {
		if got, want := bundled(t, name).Unstable(), name == "pendulum" || name == "maglev" || name == "cartpole"; got != want {
			t.Errorf("%s: unstable is %v", name, got)
		}
	}
}
