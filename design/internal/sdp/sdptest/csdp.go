// Package sdptest holds what tests need to judge the solver: generated programs, and CSDP as a peer.
package sdptest

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"tacet/design/internal/sdp"
	"tacet/internal/testkit"
)

// SDPA returns a program in the sparse SDPA format, which minimises cᵀy subject to Σ yᵢFᵢ − F₀ ⪰ 0.
func SDPA(p *sdp.Problem) []byte {
	var text bytes.Buffer
	fmt.Fprintf(&text, "%d\n%d\n", len(p.Objective), len(p.Blocks))
	for _, block := range p.Blocks {
		fmt.Fprintf(&text, "%d ", block.Order)
	}
	text.WriteByte('\n')
	for _, b := range p.Objective {
		fmt.Fprintf(&text, "%.17g ", -b)
	}
	text.WriteByte('\n')
	for k, block := range p.Blocks {
		for _, e := range block.Merged() {
			if e.Variable == sdp.Constant {
				e.Value = -e.Value
			}
			fmt.Fprintf(&text, "%d %d %d %d %.17g\n", e.Variable+1, k+1, e.Col+1, e.Row+1, e.Value)
		}
	}
	return text.Bytes()
}

// Peer is one program, ready for CSDP.
type Peer struct {
	program, folder string
	problem         *sdp.Problem
}

// NewPeer writes the program where CSDP can read it.
func NewPeer(t testing.TB, p *sdp.Problem) Peer {
	t.Helper()
	peer := Peer{testkit.Peer(t, "csdp", "coinor-csdp"), t.TempDir(), p}
	// By default CSDP perturbs the program, which moves some optima in the fifth digit.
	for name, text := range map[string][]byte{"program.dat-s": SDPA(p), "param.csdp": []byte("perturbobj=0\n")} {
		if err := os.WriteFile(filepath.Join(peer.folder, name), text, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return peer
}

// run returns CSDP's verdict and the processor time that it took.
func (p Peer) run(t testing.TB, arguments ...string) (sdp.Status, time.Duration) {
	t.Helper()
	command := exec.CommandContext(t.Context(), p.program, arguments...) //nolint:gosec // the peer found on PATH
	command.Dir = p.folder
	command.Env = append(os.Environ(), "OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1")
	output, err := command.CombinedOutput()
	if _, exited := errors.AsType[*exec.ExitError](err); err != nil && !exited {
		t.Fatal(err)
	}
	state := command.ProcessState
	const lastSolverCode = 9
	if state.ExitCode() < 0 || state.ExitCode() > lastSolverCode {
		t.Fatalf("csdp: %v\n%s", err, output)
	}
	// CSDP calls our program the dual.
	verdicts := map[int]sdp.Status{0: sdp.Solved, 1: sdp.Unbounded, 2: sdp.Infeasible, 3: sdp.NearlySolved}
	return verdicts[state.ExitCode()], state.UserTime() + state.SystemTime()
}

// Time returns the processor time of one run of CSDP.
func (p Peer) Time(t testing.TB) time.Duration {
	t.Helper()
	_, spent := p.run(t, "program.dat-s")
	return spent
}

// Solve returns CSDP's verdict and its objective.
func (p Peer) Solve(t testing.TB) (status sdp.Status, objective float64) {
	t.Helper()
	status, _ = p.run(t, "program.dat-s", "solution")
	text, err := os.ReadFile(filepath.Join(p.folder, "solution"))
	if err != nil {
		t.Fatal(err)
	}
	firstLine, _, _ := strings.Cut(string(text), "\n")
	for i, field := range strings.Fields(firstLine) {
		y, err := strconv.ParseFloat(field, 64)
		if err != nil {
			t.Fatal(err)
		}
		objective += p.problem.Objective[i] * y
	}
	return status, objective
}

// Compare fails the test unless both solvers give each program the same verdict and, when that is an optimum,
// the same one to a part in a million. A program that CSDP cannot solve fully judges nothing, so only a few may
// be of that kind.
func Compare(t testing.TB, programs ...*sdp.Problem) {
	t.Helper()
	// CSDP's tolerance is relative to 1 + |optimum|, which leaves a small optimum this uncertain.
	const floor = 5e-8
	verdicts := map[sdp.Status]int{}
	for i, p := range programs {
		ours, err := sdp.Solve(t.Context(), p, sdp.Options{})
		if err != nil {
			t.Fatal(err)
		}
		status, optimum := NewPeer(t, p).Solve(t)
		verdicts[status]++
		switch {
		case status == sdp.Stalled || status == sdp.NearlySolved:
		case ours.Status != status && (ours.Status != sdp.NearlySolved || status != sdp.Solved):
			t.Errorf("program %d: %v with residuals %.1e, but CSDP says %v", i, ours.Status, ours.Residuals, status)
		case status == sdp.Solved && math.Abs(ours.Objective-optimum) > 1e-6*math.Abs(optimum)+floor:
			t.Errorf("program %d: optimum %.10g (%v), but CSDP finds %.10g", i, ours.Objective, ours.Status, optimum)
		}
	}
	t.Log("CSDP's verdicts: ", verdicts)
	if open := verdicts[sdp.Stalled] + verdicts[sdp.NearlySolved]; 4*open >= len(programs) {
		t.Errorf("CSDP left %d of %d programs open", open, len(programs))
	}
}

// Benchmark runs both solvers in turn, and reports the processor time of each per program. CSDP's is less that of
// a run on a trivial program, so that starting a process does not count against it.
func Benchmark(b *testing.B, programs ...*sdp.Problem) {
	b.Helper()
	idle := NewPeer(b, &sdp.Problem{Objective: []float64{-1}, Blocks: []sdp.Block{{Order: 1, Entries: []sdp.Entry{{Value: 1}}}}})
	var peers []Peer
	for _, p := range programs {
		peers = append(peers, NewPeer(b, p))
	}
	var ours, theirs time.Duration
	for b.Loop() {
		for i, p := range programs {
			before := processorTime(b)
			if _, err := sdp.Solve(b.Context(), p, sdp.Options{}); err != nil {
				b.Fatal(err)
			}
			ours += processorTime(b) - before
			theirs += peers[i].Time(b) - idle.Time(b)
		}
	}
	solves := float64(b.N * len(programs))
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(1e3*ours.Seconds()/solves, "ours-ms")
	b.ReportMetric(1e3*theirs.Seconds()/solves, "csdp-ms")
	b.ReportMetric(ours.Seconds()/theirs.Seconds(), "ours/csdp")
}

func processorTime(t testing.TB) time.Duration {
	t.Helper()
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		t.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
