package telemetry

import (
	"encoding/json"
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

func TestATickSurvivesEncodingAndCopying(t *testing.T) {
	tick := Tick{
		Seq: 1 << 40, Time: 1 << 50, Late: 3, Reply: 4, Dt: 5, Age: 6, Mode: Faulted, Flags: Fresh | Restarted,
		Readings: []float64{1, math.NaN()}, Output: []float64{2}, Held: []float64{3}, Input: []float64{4},
		State: []float64{5, 6, 7}, V: 8, Error: 9, Threshold: math.Inf(1),
	}
	encoded := tick.Append(nil)
	decoded, copied := Tick{Memory: []float64{1}}, Tick{Memory: []float64{1}}
	if err := decoded.Decode(encoded); err != nil {
		t.Fatal(err)
	}
	tick.CopyTo(&copied)
	for _, got := range []Tick{decoded, copied} {
		if diff := cmp.Diff(tick, got, cmpopts.EquateNaNs(), cmpopts.EquateEmpty()); diff != "" {
			t.Error(diff)
		}
	}
	if tick.State[0] = 0; copied.State[0] != 5 {
		t.Error("the copy shares memory with the original")
	}
	for size := range encoded {
		if decoded.Decode(encoded[:size]) == nil {
			t.Errorf("%d of %d bytes were accepted", size, len(encoded))
		}
	}
}

func TestAStatusWithUnknownValuesIsValidJSON(t *testing.T) {
	status := Status{Mode: Stopped, States: []StateStatus{{Value: Number(math.NaN()), Trip: [2]Number{Number(math.Inf(-1)), 2}}}}
	text, err := json.Marshal(status)
	if err != nil {
		t.Fatal(err)
	}
	var back Status
	if err := json.Unmarshal(text, &back); err != nil {
		t.Fatal(err)
	}
	if s := back.States[0]; back.Mode != Stopped || s.Value.Known() || s.Trip[0].Known() || s.Trip[1] != 2 {
		t.Errorf("%s came back as %+v", text, back)
	}
}
