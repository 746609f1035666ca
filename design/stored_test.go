package design_test

import (
	"encoding/json"
	"flag"
	"io"
	"maps"
	"math"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"tacet/design"
	"tacet/internal/controller"
	"tacet/internal/law"
	"tacet/internal/testkit"
)

// The stored sample has dead time, a nonlinear term, a rate_of state and a measured disturbance.
const (
	observerSample = "../internal/controller/testdata/format-2-observer.json"
	observerWrites = "../internal/controller/testdata/format-2-observer-writes.json"
)

var newSample = flag.Bool("sample", false, "store the decisions of the sample of format 2 again")

// writesOf feeds a law made-up readings on an uneven clock, and returns the tick and the value of each write.
func writesOf(t *testing.T, f *controller.File, ticks int) (writes [][2]float64) {
	t.Helper()
	decider, err := law.New(f)
	if err != nil {
		t.Fatal(err)
	}
	held := []float64{math.NaN()}
	for tick := range ticks {
		k := float64(tick)
		dt := time.Duration(7+tick%7+tick%97/96*50) * time.Millisecond
		if d := decider.Step(dt, []float64{0.3 + 0.03*math.Sin(k/30), 0, math.Cos(k / 45)}, held); d.Write {
			held[0] = math.Round(10*d.Input[0]) / 10
			writes = append(writes, [2]float64{k, d.Input[0]})
		}
	}
	return writes
}

// A failure means that users' controllers will no longer decide as they did.
func TestStoredObserverStillDecidesTheSame(t *testing.T) {
	f, err := controller.Load(observerSample)
	if err != nil {
		t.Fatal(err)
	}
	got := writesOf(t, f, 400)
	if *newSample {
		data, _ := json.Marshal(got)
		if err := os.WriteFile(observerWrites, append(data, '\n'), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	var want [][2]float64
	if err := json.Unmarshal(readFile(t, observerWrites), &want); err != nil || len(want) < 10 {
		t.Fatalf("%d stored writes: %v", len(want), err)
	}
	if diff := cmp.Diff(want, got, cmpopts.EquateApprox(0, 1e-9)); diff != "" {
		t.Error(diff)
	}
}

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// damage replaces each part of a JSON tree in turn, though of a list only the first entry, and calls try each time.
func damage(node any, set func(any), try func()) {
	others := []any{nil}
	switch node := node.(type) {
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(node)) {
			damage(node[key], func(v any) { node[key] = v }, try)
		}
	case []any:
		if len(node) > 0 {
			damage(node[0], func(v any) { node[0] = v }, try)
			others = append(others, node[1:], slices.Concat(node, node[:1]))
		}
	case float64:
		others = append(others, -1, 1e300)
	case string:
		others = append(others, "other")
	}
	for _, other := range others {
		set(other)
		try()
	}
	set(node)
}

func TestDamagedObserverIsRefusedOrRuns(t *testing.T) {
	testkit.Slow(t)
	var tree any
	if err := json.Unmarshal(readFile(t, observerSample), &tree); err != nil {
		t.Fatal(err)
	}
	refused, rejected := 0, 0
	damage(tree, func(v any) { tree = v }, func() {
		data, _ := json.Marshal(tree)
		f, err := controller.Parse(data)
		if err != nil {
			refused++
			return
		}
		writesOf(t, f, 20)
		v, err := design.Verify(f)
		if v.Print(io.Discard); err == nil {
			return
		}
		rejected++
		if simulation, err := design.Simulate(t.Context(), f, design.SimulateOptions{Length: time.Second, Kicks: new(2)}); err == nil {
			simulation.WriteText(io.Discard)
		}
	})
	if refused < 100 || rejected < 30 {
		t.Errorf("%d files were refused, and %d more failed to verify", refused, rejected)
	}
}
