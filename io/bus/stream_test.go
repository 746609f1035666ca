package bus_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"tacet/io/bus"
)

// lineRig takes a URL and more keys for its device.
const lineRig = `
period: 10ms
devices: {board: {url: %q, %s}}
states: [{name: a, read: {field: 0}}, {name: b, read: {field: 1}}]
actuators: [{name: u, limits: [-100, 100], safe: -7, write: {field: 0}}]
`

func constantly(text string) func() string { return func() string { return text } }

func lines(t *testing.T, keys string) (*board, *loop) {
	t.Helper()
	w := newWorld()
	return w.board(5*ms, constantly("1.0,2.0\r\n")), w.open(t, lineRig, serialURL, keys)
}

func checked(text string) string { return fmt.Sprintf("%s*%04X\n", text, checksum([]byte(text))) }

// readsOnly runs for a while, and fails on any reading but 1 and 2, or on too few.
func (l *loop) readsOnly(d time.Duration, atLeast int) {
	l.t.Helper()
	fresh := l.run(d, func(r *bus.Readings) {
		l.t.Helper()
		if r.Oldest != bus.Never && !slices.Equal(r.Values, []float64{1, 2}) {
			l.t.Fatalf("read %v", r.Values)
		}
	})
	if fresh < atLeast {
		l.t.Fatalf("%d fresh readings, want %d: %s", fresh, atLeast, l.problem())
	}
}

func TestPlainLinesAreReadAndCommandsAnswered(t *testing.T) {
	b, l := lines(t, "")
	l.readsOnly(100*ms, 9)
	l.Write([]float64{0.25})
	l.flush()
	if want := []string{"0.25\n"}; !slices.Equal(b.commands, want) {
		t.Errorf("sent %q, want %q", b.commands, want)
	}
}

func TestJunkAndHalfLinesAreNeverReadings(t *testing.T) {
	b, l := lines(t, "")
	b.reading = nil
	text := "7,8\n\x00\x00\xFFbootloader v1\r\n,9\n3,4,5\n# 5,6\n" + strings.Repeat("9", 1<<20) + ",9\n" + strings.Repeat("1.0,2.0\r\n", 500)
	random := rand.New(rand.NewPCG(1, 1))
	b.onOpen = func() {
		for at, rest := b.now, text; rest != ""; at += ms {
			n := min(len(rest), 1+random.IntN(20))
			if strings.HasPrefix(rest, "9999") {
				n = min(len(rest), 1000)
			}
			b.send(at, []byte(rest[:n]))
			rest = rest[n:]
		}
	}
	l.readsOnly(2*time.Second, 30)
}

func TestEachKindOfBadLineIsExplained(t *testing.T) {
	for text, want := range map[string]string{
		"1,2,3\n":                "set fields: 3",
		"angle=1\x1b[2J\n":       `"angle=1\x1b[2J" is not a reading`,
		"1,2*0000\n":             "failed its checksum",
		"1,2@5\n":                "sequence number",
		strings.Repeat("1,", 99): "no line ending",
		"":                       "no line has arrived",
	} {
		b, l := lines(t, "")
		b.reading = constantly(text)
		l.run(time.Second, nil)
		if l.expectProblem(want); l.Health()[0].Up {
			t.Errorf("up on %q", text)
		}
	}
}

func TestChecksumsAreRequiredOnceSeenOrAskedFor(t *testing.T) {
	_, l := lines(t, "checksum: true")
	if l.run(100*ms, nil) > 0 {
		t.Error("a line with no checksum was used")
	}
	l.expectProblem("has no checksum")

	b, l := lines(t, "")
	b.reading = constantly(checked("1,2"))
	l.fresh()
	b.reading = constantly("1,2.5\n") // the rest was lost
	l.readsOnly(100*ms, 0)
}

func TestNoReadingMayBeSpeltOut(t *testing.T) {
	for _, token := range []string{"nan", "inf", "-inf", "ovf", " NAN"} {
		b, l := lines(t, "")
		l.fresh()
		b.reading = constantly("3," + token + "\n")
		l.run(20*ms, nil)
		if r := l.tick(); r.Fresh || !slices.Equal(r.Invalid, []bool{false, true}) || !slices.Equal(r.Values, []float64{3, 2}) {
			t.Errorf("%q: %+v", token, r)
		}
	}
}

func TestTheNewestLineIsUsedAndAStallNeverHidesItsAge(t *testing.T) {
	for _, stall := range []time.Duration{7 * ms, 50 * ms, 5 * time.Second} {
		b, l := lines(t, "")
		b.every, b.capacity = ms, 4096
		b.reading = func() string { return fmt.Sprintf("%d,2\n", b.now) }
		check := func(r *bus.Readings) {
			if sampled := time.Duration(r.Values[0]); r.Fresh && (r.Taken[0] > sampled || b.now-sampled > ms) {
				t.Fatalf("after %v: sampled at %v, dated %v, read at %v", stall, sampled, r.Taken[0], b.now)
			}
		}
		l.run(100*ms, check)
		b.SleepUntil(b.now + stall)
		if fresh := l.run(100*ms, check); fresh < 9 || l.Health()[0].Skipped < 150 {
			t.Errorf("after %v: %d fresh, %+v", stall, fresh, l.Health()[0])
		}
	}
}

func TestADrippingLineDoesNotExtendTheDeadline(t *testing.T) {
	b, l := lines(t, "")
	b.reading = constantly("1")
	if deadline := b.now + 100*ms; l.Read(deadline).Fresh || b.now != deadline {
		t.Errorf("returned %v after the deadline", b.now-deadline)
	}
}

// restart has the board ignore everything for a while, and then come back with or without a banner.
func (b *board) restart(away time.Duration, banner string, reading func() string) {
	b.reading, b.deaf, b.commands = nil, true, nil
	b.at(b.now+away, func() {
		b.print(banner)
		b.reading, b.deaf = reading, false
	})
}

func TestCommandsWaitForTheBoardThatOpeningHasReset(t *testing.T) {
	b, l := lines(t, "")
	answer, reading := b.onWrite, b.reading
	b.onWrite = func(frame []byte) {
		if answer(frame); b.deaf {
			t.Errorf("the bootloader was sent %q", frame)
		}
	}
	b.onOpen = func() { b.restart(2*time.Second, "\x00hello\n", reading) }
	l.Write([]float64{5})
	if !l.Flush(b.now+l.StartupTime()) || b.last() != "5" || b.opens != 1 {
		t.Errorf("sent %q over %d connections", b.commands, b.opens)
	}
}

func TestAnySignOfARestartReestablishesTheOutputs(t *testing.T) {
	counting := func(from int) func() string {
		return func() string { from++; return fmt.Sprintf("1,2@%d\n", from) }
	}
	for name, restart := range map[string]func(*board){
		"banner":        func(b *board) { b.restart(10*ms, "hello\n", b.reading) },
		"silence":       func(b *board) { b.restart(2*time.Second, "", b.reading) },
		"sequence back": func(b *board) { b.restart(10*ms, "", counting(39000)) },
		"sequence zero": func(b *board) { b.restart(10*ms, "", counting(-1)) },
	} {
		b, l := lines(t, "")
		b.reading = counting(40000)
		l.Write([]float64{5})
		l.flush()
		restart(b)
		if l.readsOnly(2200*ms, 10); b.last() != "5" || len(b.commands) > 2 || b.opens != 1 || !l.Confirmed() {
			t.Errorf("%s: sent %q over %d connections", name, b.commands, b.opens)
		}
	}
}

func TestASequenceNumberMayWrap(t *testing.T) {
	b, l := lines(t, "")
	n := uint16(65500)
	b.reading = func() string { n++; return fmt.Sprintf("1,2@%d\n", n) }
	l.Write([]float64{5})
	if l.readsOnly(time.Second, 99); len(b.commands) != 1 {
		t.Errorf("sent %q", b.commands)
	}
}

func TestOnlyTheRightAnswerConfirms(t *testing.T) {
	for answer, confirms := range map[string]bool{"ok\n": true, "ok@999\n": false, "": false, "ok@1*0000\n": false, "5@1\n": false} {
		b, l := lines(t, "")
		b.answer = func(string) string { return answer }
		l.Write([]float64{5})
		if l.Flush(b.now+time.Second) != confirms {
			t.Errorf("%q: %+v", answer, l.Outputs())
		}
		if answer == "" {
			l.expectProblem("ack: false")
		}
	}
}

func TestABareAnswerToAnEarlierCommandDoesNotConfirmTheSafeValues(t *testing.T) {
	b, l := lines(t, "")
	b.answer = func(string) string { b.deaf = true; return "ok\n" }
	l.fresh()
	l.Write([]float64{5})
	if l.WriteSafe(); l.Flush(b.now + time.Second) {
		t.Errorf("confirmed, but the board got %q", b.commands)
	}
}

func TestUnansweredCommandsArePacedByTheWire(t *testing.T) {
	w := newWorld()
	b, l := w.board(5*ms, constantly("1,2\n")), w.open(t, lineRig, serialURL+"?baud=2400", "ack: false")
	b.answer = func(string) string { return "" }
	u := 0.0
	l.run(time.Second, func(*bus.Readings) { u++; l.Write([]float64{u / 2}) })
	if l.flush(); len(strings.Join(b.commands, "")) > 270 || b.last() != fmt.Sprint(u/2) {
		t.Errorf("sent %q", b.commands)
	}
}

func TestTheLineHeartbeatRepeatsTheLastCommand(t *testing.T) {
	b, l := lines(t, "heartbeat: {every: 50ms}")
	l.Write([]float64{5})
	l.run(time.Second, nil)
	if h := l.Health()[0]; h.Writes != 1 || h.Heartbeats < 19 || len(slices.Compact(b.commands)) != 1 {
		t.Errorf("sent %q, %+v", b.commands, h)
	}
}

func TestEnablesAndInterlocksAreFields(t *testing.T) {
	w := newWorld()
	b := w.board(5*ms, constantly("1,2,1\n"))
	l := w.open(t, lineRig+"safety: {interlocks: [{name: door, read: {field: 2}}], enables: [{name: power, write: {field: 1}}]}", serialURL, "")
	if r := l.fresh(); !r.Closed[0] {
		t.Error("the door is open")
	}
	l.Write([]float64{5})
	l.Enable(true)
	l.flush()
	l.WriteSafe()
	l.flush()
	var sent []string
	for _, command := range b.commands {
		sent = append(sent, valuesOf(command))
	}
	if want := []string{"5,0", "5,1", "-7,0"}; !slices.Equal(sent, want) {
		t.Errorf("sent %q, want %q", sent, want)
	}
}

func TestSafeValuesNeedNoReadings(t *testing.T) {
	w := newWorld()
	r := parse(t, lineRig, serialURL, "")
	r.States = nil
	b, l := w.board(5*ms, nil), open(t, r, w, bus.ReadWrite)
	b.onOpen = func() { b.restart(time.Second, "\n", constantly("1,2,3\n")) }
	if l.WriteSafe(); !l.Flush(w.now+1100*ms) || b.last() != "-7" {
		t.Errorf("sent %q", b.commands)
	}
}

func TestABoardsEnableWaitsForAnotherDeviceButDoesNotFlickerWithIt(t *testing.T) {
	w := newWorld()
	b, s := w.board(5*ms, constantly("1\n")), w.server(tcpURL)
	l := w.open(t, `
period: 10ms
devices: {board: {url: %q, heartbeat: {every: 20ms}}, plc: {url: %q}}
states: [{name: a, read: {device: board}}, {name: b, read: {device: plc, input_register: 0, type: int16}}]
actuators:
  - {name: u, limits: [0, 9], safe: 0, write: {device: board}}
  - {name: v, limits: [0, 9], safe: 0, write: {device: plc, holding_register: 0, type: int16}}
safety: {enables: [{name: power, write: {device: board}}]}
`, serialURL, tcpURL)
	for i, step := range []struct {
		mute bool
		want string
	}{{true, "0,0"}, {true, "1,0"}, {false, "2,1"}, {true, "3,1"}, {true, "4,1"}} {
		s.script = func(x *exchange) { x.ignore = step.mute }
		l.Write([]float64{float64(i), 1})
		l.Enable(true)
		if l.run(300*ms, nil); b.last() != step.want || l.Confirmed() == step.mute {
			t.Fatalf("step %d: the board holds %s, %+v", i, b.last(), l.Outputs())
		}
	}
	if writes := l.Health()[0].Writes; writes > 7 {
		t.Errorf("%d writes", writes)
	}
}

func TestALostAnswerIsMadeUpForQuicklyAndASlowOneWaitedFor(t *testing.T) {
	for _, bare := range []bool{false, true} {
		b, l := lines(t, "")
		l.Write([]float64{1})
		l.flush()
		l.run(time.Second, nil)
		b.deaf = true
		b.at(b.now+100*ms, func() { b.deaf = false })
		if l.Write([]float64{2}); !l.Flush(b.now + 130*ms) {
			t.Errorf("%+v", l.Health()[0])
		}
		answer := b.answer
		b.answer = func(command string) string {
			text := answer(command)
			if bare {
				text = "ok\n"
			}
			b.send(b.now+50*ms, []byte(text))
			return ""
		}
		if l.Write([]float64{3}); !l.Flush(b.now + 240*ms) {
			t.Errorf("%+v", l.Health()[0])
		}
	}
}
