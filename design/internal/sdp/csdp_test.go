package sdp_test

import (
	"testing"

	"tacet/design/internal/sdp"
	"tacet/design/internal/sdp/sdptest"
	"tacet/internal/testkit"
)

func TestPlantedProgramsAgainstCSDP(t *testing.T) {
	testkit.Slow(t)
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
	testkit.Slow(t)
	var programs []*sdp.Problem
	for seed := range 20 {
		programs = append(programs, sdptest.Codesign(seeded(seed), 2+seed%3, 1+seed%2, 1+seed%5))
	}
	sdptest.Compare(t, programs...)
}
