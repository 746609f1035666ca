package sdp_test

import (
	"fmt"
	"testing"

	"tacet/design/internal/sdp"
	"tacet/design/internal/sdp/sdptest"
)

func TestPlantedProgramsAgainstCSDP(t *testing.T) {
	for name, generate := range families {
		for seed := range 40 {
			t.Run(fmt.Sprint(name, "/", seed), func(t *testing.T) {
				c := generate(seeded(seed))
				if name != "badly scaled" {
					sdptest.Compare(t, c.Problem)
					return
				}
				// CSDP does not scale its data, and loses digits here. TestPlantedAnswers checks the optimum.
				theirs, _ := sdptest.NewPeer(t, c.Problem).Solve(t)
				if ours := solve(t, c.Problem, sdp.Options{}).Status; ours != theirs && theirs != sdp.NearlySolved {
					t.Errorf("%v, but CSDP says %v", ours, theirs)
				}
			})
		}
	}
}

func TestCodesignAgainstCSDP(t *testing.T) {
	for seed := range 20 {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			sdptest.Compare(t, sdptest.Codesign(seeded(seed), 2+seed%3, 1+seed%2, 1+seed%5))
		})
	}
}

func BenchmarkBesideCSDP(b *testing.B) {
	for _, size := range [][3]int{{2, 1, 1}, {4, 2, 6}, {8, 2, 20}} {
		b.Run(fmt.Sprintf("states=%d,terms=%d", size[0], size[2]), func(b *testing.B) {
			sdptest.Benchmark(b, sdptest.Codesign(seeded(1), size[0], size[1], size[2]))
		})
	}
}
