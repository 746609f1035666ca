package plant

import (
	"math"
	"testing"
	"time"
)

func TestDeadTimeDelaysEachCommandExactly(t *testing.T) {
	// It rests at x = 2 with u = 4.
	p := New(parse(t, "{states: [{name: x, rate: sqrt(u) - x, start: 2}], inputs: [{name: u, limits: [0, 100], dead_time: 3s}]}"))
	for range 2 { // the second time from a line that is full of old commands
		p.Hold()
		p.Drive(0, 25)
		p.AdvanceTo(p.time + time.Minute)
		p.Release()
		start := p.time
		for k := 1; k <= 5000; k++ {
			at := time.Duration(k) * time.Millisecond
			p.AdvanceTo(start + at)
			if at >= time.Second {
				p.Drive(0, 9)
			}
			s := at.Seconds()
			want := 2 + 3*(1-math.Exp(-max(s-3, 0))) - 2*(1-math.Exp(-max(s-4, 0)))
			if got := p.State()[0]; math.Abs(got-want) > 1e-6 {
				t.Fatalf("at %v x is %v, want %v", at, got, want)
			}
		}
	}
}
