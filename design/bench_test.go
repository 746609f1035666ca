package design_test

import (
	"math/rand/v2"
	"testing"

	"tacet/design"
	"tacet/design/internal/rigtest"
)

func BenchmarkDesign(b *testing.B) {
	for name, shape := range map[string]rigtest.Shape{
		"4 states, 6 terms":               {States: 4, Actuators: 1, Terms: 6, Trigger: "dynamic"},
		"8 states, 2 actuators, 20 terms": {States: 8, Actuators: 2, Terms: 20, Trigger: "dynamic"},
	} {
		b.Run(name, func(b *testing.B) {
			p, e := rigtest.Random(b, rand.New(rand.NewPCG(1, 1)), shape)
			e.Rows = 20000
			path := p.Save(b, p.Log(e))
			for b.Loop() {
				if _, err := design.Design(b.Context(), p.Rig, []string{path}, nil); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
