package bus_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// program is a sketch, written in one of the ways that people write them.
type program struct {
	kind   string
	duties []int
	next   int // the field that its next run of digits goes to
}

var sketchKinds = []string{"takes runs of digits", "takes a line", "needs the suffix", "echoes the ID"}

// take obeys a command, and returns the answer.
func (s *program) take(command string) string {
	text, _, _ := strings.Cut(command, "*")
	values, id, _ := strings.Cut(text, "@")
	switch s.kind {
	case "takes runs of digits":
		values = command
	case "needs the suffix", "echoes the ID":
		if checked(text) != command {
			return ""
		}
	}
	for _, run := range digits.FindAllString(values, -1) {
		s.duties[s.next], _ = strconv.Atoi(run)
		s.next = (s.next + 1) % len(s.duties)
	}
	if s.kind == "echoes the ID" {
		return "ok@" + id + "\n"
	}
	return "ok\n"
}

// playSketch gives random commands over a line that loses some, and returns how many were acknowledged.
func playSketch(t *testing.T, kind string, seed uint64) (acknowledged int) {
	t.Helper()
	random := rand.New(rand.NewPCG(seed, 1))
	s := &program{kind: kind, duties: make([]int, 1+random.IntN(4))}
	safe, wanted, actuators := make([]float64, len(s.duties)), make([]float64, len(s.duties)), ""
	safe[0] = float64(random.IntN(2) * 9)
	s.duties[0] = int(safe[0])
	for i := 1; i < len(safe); i++ {
		actuators += fmt.Sprintf(", {name: u%d, limits: [0, 255], safe: 0, write: {type: uint16}}", i)
	}
	w, loss := newWorld(), random.Float64()/2
	b := w.board(5*ms, constantly("1,2\n"))
	b.answer = func(command string) string {
		if random.Float64() < loss {
			return ""
		}
		answer := s.take(command)
		for i, duty := range s.duties {
			if duty != int(safe[i]) && duty/10 != i+1 {
				t.Fatalf("seed %d: a sketch that %s holds %v after %q", seed, s.kind, s.duties, b.commands)
			}
		}
		if random.Float64() < loss {
			return ""
		}
		return answer
	}
	l := w.open(t, strings.Replace(dutyRig, "uint16}}", "uint16}}"+actuators, 1), "", int(safe[0]))
	for range 8 {
		if copy(wanted, safe); random.IntN(2) == 0 {
			l.WriteSafe()
		} else {
			for i := range wanted {
				wanted[i] = float64(10*(i+1) + random.IntN(10))
			}
			l.Write(wanted)
		}
		if !l.Flush(w.now + time.Duration(random.IntN(300))*ms) {
			continue
		}
		if acknowledged++; !slices.EqualFunc(s.duties, wanted, func(d int, v float64) bool { return float64(d) == v }) {
			t.Fatalf("seed %d: a sketch that %s holds %v, not %v, after %q", seed, s.kind, s.duties, wanted, b.commands)
		}
	}
	return acknowledged
}

// Whatever the sketch, and whichever lines are lost, each output only ever holds a value that was meant for it, and
// an acknowledged command is the one that the board holds.
func TestRandomSketchesHoldWhatIsReported(t *testing.T) {
	t.Parallel()
	const episodes = 250
	for _, kind := range sketchKinds {
		acknowledged := 0
		for seed := range uint64(episodes) {
			acknowledged += playSketch(t, kind, seed)
		}
		if acknowledged < episodes/2 {
			t.Errorf("a sketch that %s acknowledged only %d commands", kind, acknowledged)
		}
	}
}
