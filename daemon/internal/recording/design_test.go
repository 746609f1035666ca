package recording

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	"tacet/daemon/internal/telemetry"
	"tacet/design"
	"tacet/internal/rig"
)

// The rig describes another logger's files, and the run has unknown outputs, lost readings and a gap.
func TestDesignAcceptsAnExport(t *testing.T) {
	dir, run := t.TempDir(), plainRun("a", 0)
	run.Rig = must(rig.Parse("rig.yaml", []byte(`name: motor
period: 10ms
states: [{name: speed, region: 1, column: "Drehzahl (1/s)"}]
actuators: [{name: volts, limits: [-10, 10]}]
log: {time: Zeit, time_unit: ms, decimal: ","}
`)))
	r, random := openFast(dir, run), rand.New(rand.NewPCG(1, 1))
	var speed, volts float64
	for seq := range uint64(3000) {
		if seq%50 == 0 {
			volts = random.NormFloat64()
		}
		tick := telemetry.Tick{
			Seq: seq, Time: time.Duration(seq) * run.Rig.Period, Mode: telemetry.Running,
			Readings: []float64{speed + 1e-4*random.NormFloat64()}, Output: []float64{volts},
		}
		if seq < 3 {
			tick.Output[0] = math.NaN()
		} else if seq%777 == 0 {
			tick.Readings[0] = math.NaN()
		}
		if seq < 1000 || seq > 1200 {
			r.Tick(&tick)
		}
		speed += (1.5*volts - speed) * -math.Expm1(-2*0.01) // d(speed)/dt = −2·speed + 3·volts
	}
	finish(t, r)

	log := must(os.Create(filepath.Join(dir, "run.csv")))
	must(latest(t, dir).WriteTicks(t.Context(), log, Selection{}))
	if err := log.Close(); err != nil {
		t.Fatal(err)
	}
	result, err := design.Design(t.Context(), run.Rig, []string{log.Name()}, func(string) {})
	if err != nil {
		t.Fatal(err)
	}
	if model := result.Controller.Model; math.Abs(model.A[0][0]+2) > 0.02 || math.Abs(model.B[0][0]-3) > 0.03 {
		t.Errorf("fitted %v and %v, want -2 and 3", model.A, model.B)
	}
}
