package bus_test

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"tacet/io/bus"
)

const dutyRig = `
period: 10ms
devices: {board: {url: "` + serialURL + `", %s}}
states: [{name: a, read: {field: 0}}, {name: b, read: {field: 1}}]
actuators: [{name: u, limits: [0, 255], safe: %d, write: {field: 0, type: uint16}}]
`

var digits = regexp.MustCompile(`\d+`)

// A sketch built on Serial.parseInt() takes each run of digits for a duty.
func TestASimpleSketchIsSentNoDigitsButItsValues(t *testing.T) {
	answers := map[string]func(*board) string{
		"answers":    func(*board) string { return "ok\r\n" },
		"is silent":  func(*board) string { return "" },
		"is slow":    func(b *board) string { b.send(b.now+90*ms, []byte("ok\r\n")); return "" },
		"loses some": func(b *board) string { return []string{"", "ok\r\n"}[len(b.commands)%3/2] },
	}
	for name, answer := range answers {
		for _, keys := range []string{"", "ack: false", "heartbeat: {every: 50ms}", "checksum: true"} {
			w := newWorld()
			b, l := w.board(5*ms, constantly("1,2\r\n")), w.open(t, dutyRig, keys, 0)
			b.answer = func(string) string { return answer(b) }
			l.WriteSafe()
			l.run(4*time.Second, nil)
			l.Write([]float64{77})
			l.run(time.Second, nil)
			l.WriteSafe()
			l.run(time.Second, nil)
			var duties []int
			for _, run := range digits.FindAllString(strings.Join(b.commands, ""), -1) {
				duty, _ := strconv.Atoi(run)
				duties = append(duties, duty)
			}
			if got := slices.Compact(slices.Sorted(slices.Values(duties))); !slices.Equal(got, []int{0, 77}) || duties[len(duties)-1] != 0 {
				t.Errorf("a sketch that %s, with %q, took the duties %v", name, keys, got)
			}
		}
	}
}

func TestABoardThatNeedsTheSuffixGetsIt(t *testing.T) {
	for _, c := range []struct {
		reading, answer, keys string
		safe                  int
	}{
		{checked("1,2"), "ok@ID\n", "", 9},
		{checked("1,2"), "", "ack: false", 9},
		{"1,2\n", "ok@ID\n", "", 0},
		{"1,2\n", "ok\n", "", 0},
		{"1,2\n", "ok\n", "suffix: true", 9},
	} {
		for _, wanted := range []int{c.safe, 77} {
			w := newWorld()
			b, l, duty := w.board(5*ms, constantly(c.reading)), w.open(t, dutyRig, c.keys, c.safe), -1
			b.answer = func(command string) string {
				var value, id int
				text, _, _ := strings.Cut(command, "*")
				if n, _ := fmt.Sscanf(text, "%d@%d", &value, &id); n < 2 || checked(text) != command {
					return ""
				}
				duty = value
				return strings.Replace(c.answer, "ID", strconv.Itoa(id), 1)
			}
			if l.WriteSafe(); wanted != c.safe {
				l.Write([]float64{float64(wanted)})
			}
			if !l.Flush(w.now+l.rig.Safety.StaleAfter) || duty != wanted {
				t.Errorf("%+v: the duty is %d after %q", c, duty, b.commands)
			}
		}
	}
}

func TestAnotherBoardOnThePortMustShowAgainWhatItUnderstands(t *testing.T) {
	w := newWorld()
	b, l := w.board(5*ms, constantly(checked("1,2"))), w.open(t, dutyRig, "", 0)
	l.Write([]float64{77})
	l.flush()
	b.reading, b.commands = constantly("1,2\n"), nil
	b.hangUp()
	if l.run(time.Second, nil); !slices.Equal(b.commands, []string{"77\n"}) {
		t.Errorf("sent %q", b.commands)
	}
}

func TestStatusBitsAndValidRanges(t *testing.T) {
	w := newWorld()
	s := w.server(tcpURL)
	l := open(t, parse(t, `
period: 10ms
devices: {plc: {url: %q}}
states: [{name: level, setpoint: 50, read: {input_register: 0, type: uint16, scale: 0.01, valid: [3800, 20500]}}]
actuators: [{name: u, limits: [0, 1]}]
safety:
  interlocks:
    - {name: ready, read: {input_register: 1, bit: 0}}
    - {name: healthy, read: {input_register: 1, bit: 3}, invert: true}
    - {name: remote, read: {input_register: 1, type: int16, bit: 15}}
`, tcpURL), w, bus.ReadOnly)
	for _, c := range []struct {
		registers [2]uint16
		level     float64
		invalid   bool
		closed    []bool
	}{
		{[2]uint16{3800, 0x8201}, 38, false, []bool{true, true, true}},
		{[2]uint16{3799, 0x0208}, 38, true, []bool{false, false, false}},
		{[2]uint16{20500, 0x0209}, 205, false, []bool{true, false, false}},
		{[2]uint16{20501, 0x8200}, 205, true, []bool{false, true, true}},
	} {
		s.input = func(_ byte, address int) uint16 { return c.registers[address] }
		if r := l.tick(); r.Values[0] != c.level || r.Invalid[0] != c.invalid || r.Fresh == c.invalid || !slices.Equal(r.Closed, c.closed) {
			t.Errorf("%04X gave %+v", c.registers, r)
		}
	}
}

func TestASilentRTUUnitIsMetWithTheStandardsParity(t *testing.T) {
	s, l := plain(t, rtuURL, "")
	s.script = func(x *exchange) { x.ignore = true }
	l.run(time.Second, nil)
	l.expectProblem("did not answer", "parity=even")
}

// Such a sketch counts runs of digits, so one too many would send each later value to the wrong pin.
func TestASimpleSketchKeepsItsFieldsInStep(t *testing.T) {
	for fields := 1; fields <= 6; fields++ {
		var actuators string
		for i := 1; i < fields; i++ {
			actuators += fmt.Sprintf(", {name: u%d, limits: [0, 255], safe: 0, write: {type: uint16}}", i)
		}
		w := newWorld()
		b := w.board(5*ms, constantly("1,2\r\n"))
		b.answer = func(string) string { return "" }
		l := w.open(t, strings.Replace(dutyRig, "uint16}}", "uint16}}"+actuators, 1), "", 0)
		l.WriteSafe()
		l.run(time.Second, nil)
		for _, command := range b.commands {
			if len(digits.FindAllString(command, -1))%fields != 0 {
				t.Fatalf("%d fields were sent %q", fields, command)
			}
		}
	}
}
