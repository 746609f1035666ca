package main

import (
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"tacet/internal/testkit"
)

func TestMain(m *testing.M) {
	if os.Getenv(roleVariable) != "" {
		main()
		return
	}
	os.Exit(m.Run())
}

func runsWith(p99s ...float64) (runs []trial) {
	for _, value := range p99s {
		var t trial
		t.Reply.P99, t.Ticks, t.Missed = value, 100-value, value
		runs = append(runs, t)
	}
	return runs
}

func TestVerdictsFollowTheMedians(t *testing.T) {
	reply, misses := comparison{"p99 at %v", p99, timesC(1.25)}, comparison{"missed at %v", trial.missedPercent, pointsOverC(0.2)}
	for _, test := range []struct {
		comparison
		ours, theirs []trial
		want         string
	}{
		{reply, runsWith(90, 10, 1), runsWith(8, 8), "| p99 at 5 kHz | 10.0 | 8.00 |  |  | 1.25 × | ≤ 1.25 × C | met |"},
		{reply, runsWith(11), runsWith(8), "| 1.38 × | ≤ 1.25 × C | **missed** |"},
		{reply, runsWith(math.NaN()), runsWith(8), "| not measured |"},
		{misses, runsWith(1.1), runsWith(1), "| +0.10 | ≤ C + 0.2 | met |"},
		{misses, runsWith(1.3), runsWith(1), "| +0.30 | ≤ C + 0.2 | **missed** |"},
	} {
		var table strings.Builder
		writeTable(&table, []row{test.row(condition{rate: 5000}, trials{test.ours, test.theirs})})
		if !strings.Contains(table.String(), test.want) {
			t.Errorf("want %q in\n%s", test.want, &table)
		}
	}
}

func TestRiseIgnoresWarmUpAndSpikes(t *testing.T) {
	if got := rise([]float64{1, 5, 9, 20, 20, 20, 20, 20, 20, 20, 99, 20}); got != 0 {
		t.Errorf("a flat series rose by %v", got)
	}
	if got := rise([]float64{0, 1, 2, 3, 4, 5, 6, 7}); got != 4 {
		t.Errorf("a ramp rose by %v", got)
	}
}

func TestLineAgesSeeABacklog(t *testing.T) {
	// Each second, the daemon gets through only half a second of lines.
	table := "t,angle,speed,loop.reply_us\n0,,,\n"
	for i := range 8 {
		table += fmt.Sprintf("%d,%g,%g,40\n", i, float64(i)*5e5*stampScale, float64(i)*5000*stampScale)
	}
	rate, ages, err := lineAges([]byte(table), time.Millisecond)
	if err != nil || math.Abs(rate-5000) > 1e-6 || math.Abs(ages[0]-1040) > 1e-6 || math.Abs(rise(ages)-2e6) > 1e-3 {
		t.Error(rate, ages, err)
	}
}

func TestClosingThePtyReleasesAWriterThatNobodyReads(t *testing.T) {
	device, port, err := openPty()
	if err != nil {
		t.Fatal(err)
	}
	time.AfterFunc(50*time.Millisecond, func() { _, _ = port.Close(), device.Close() })
	if _, err := device.Write(make([]byte, 1<<20)); err == nil {
		t.Error("the pty took a megabyte with no reader")
	}
}

func TestBadOptionsAreRefused(t *testing.T) {
	for _, args := range [][]string{{"-rows", "cpu,speed"}, {"cpu"}, {"-for", "1ms"}, {"-rounds", "-1"}} {
		if _, err := parseOptions(args); err == nil {
			t.Errorf("%q was accepted", args)
		}
	}
}

// This shows that every loop runs and is measured. How fast they are is no business of a test.
func TestEveryLoopRunsAgainstTheServer(t *testing.T) {
	if testing.Short() {
		t.Skip("builds the daemon")
	}
	testkit.Peer(t, "cc", "gcc")
	if exec.CommandContext(t.Context(), "/usr/bin/python3", "-c", "import pymodbus.client").Run() != nil {
		testkit.Missing(t, "pymodbus is not installed (Debian package python3-pymodbus)")
	}
	if _, err := os.Stat("/usr/include/modbus/modbus.h"); err != nil {
		testkit.Missing(t, "libmodbus is not installed (Debian package libmodbus-dev)")
	}
	tacet := filepath.Join(t.TempDir(), "tacet")
	if output, err := exec.CommandContext(t.Context(), "go", "build", "-buildvcs=false", "-o", tacet, "tacet/cmd/tacet").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	t.Setenv("TMPDIR", t.TempDir())
	o, err := parseOptions([]string{"-quick", "-tacet", tacet})
	if err != nil {
		t.Fatal(err)
	}
	l, err := newLab(t.Context(), o, io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	defer l.close()
	all, err := l.compare(t.Context(), condition{rate: 1000})
	if err != nil {
		t.Fatal(err)
	}
	for who, runs := range all {
		if len(runs) != 1 || !(runs[0].Reply.P50 > 0 && runs[0].Reply.P99 >= runs[0].Reply.P50) {
			t.Errorf("%v: %+v", contender(who), runs)
		}
	}
}
