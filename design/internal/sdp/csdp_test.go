package sdp_test

import (
	"fmt"
	"testing"

	"tacet/design/internal/sdp"
	"tacet/design/internal/sdp/sdptest"
)

func TestPlantedProgramsAgainstCSDP(t *testing.T) {
	for name, generate := range families {
		t.Run(name, func(t *testing.T) {
			var programs []*sdp.Problem
			for seed := range 40 {
				programs = append(programs, generate(seeded(seed)).Problem)
			}
			sdptest.Compare(t, programs...)
		})
	}
}

func TestCodesignAgainstCSDP(t *testing.T) {
	var programs []*sdp.Problem
	for seed := range 20 {
		programs = append(programs, sdptest.Codesign(seeded(seed), 2+seed%3, 1+seed%2, 1+seed%5))
	}
	sdptest.Compare(t, programs...)
}

func BenchmarkBesideCSDP(b *testing.B) {
	for _, size := range [][3]int{{2, 1, 1}, {4, 2, 6}, {8, 2, 20}} {
		b.Run(fmt.Sprintf("states=%d,terms=%d", size[0], size[2]), func(b *testing.B) {
			sdptest.Benchmark(b, sdptest.Codesign(seeded(1), size[0], size[1], size[2]))
		})
	}
}
