package bus_test

import (
	"math"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"tacet/io/bus"
)

// plainRig takes a URL and more keys for its device. Its two reads have replies of the same shape.
const plainRig = `
period: 10ms
devices: {plc: {url: %q, %s}}
states:
  - {name: a, read: {input_register: 1, type: uint16}}
  - {name: b, read: {input_register: 5, type: uint16}}
actuators:
  - {name: u, limits: [-100, 100], safe: -7, write: {holding_register: 0, type: int16}}
`

// onModbus runs a test on each Modbus transport.
func onModbus(t *testing.T, keys string, test func(t *testing.T, s *server, l *loop)) {
	t.Helper()
	for name, url := range modbusURLs {
		t.Run(name, func(t *testing.T) {
			s, l := plain(t, url, keys)
			test(t, s, l)
		})
	}
}

func plain(t *testing.T, url, keys string) (*server, *loop) {
	t.Helper()
	w := newWorld()
	s, l := w.server(url), w.open(t, plainRig, url, keys)
	if s.rtu {
		l.SleepUntil(w.now + 70*ms) // polls wait at first
	}
	return s, l
}

// readsRightly runs plainRig for a while, and fails on a wrong value or on too few fresh ones.
func (l *loop) readsRightly(d time.Duration, atLeast int) {
	l.t.Helper()
	fresh := l.run(d, func(r *bus.Readings) {
		l.t.Helper()
		for i, want := range []float64{1001, 1005} {
			if r.Taken[i] != bus.Never && r.Values[i] != want {
				l.t.Fatalf("state %d reads %v, want %v", i, r.Values[i], want)
			}
		}
	})
	if fresh < atLeast {
		l.t.Fatalf("%d fresh readings, want %d: %s", fresh, atLeast, l.problem())
	}
}

func (l *loop) expectProblem(words ...string) {
	l.t.Helper()
	for _, word := range words {
		if !strings.Contains(l.problem(), word) {
			l.t.Errorf("the problem %q does not mention %q", l.problem(), word)
		}
	}
}

func TestALateReplyCostsOneMissAndIsNeverUsed(t *testing.T) {
	for _, delay := range []time.Duration{55 * ms, 70 * ms, 80 * ms, 130 * ms, 400 * ms} {
		onModbus(t, "timeout: 50ms", func(t *testing.T, s *server, l *loop) {
			l.fresh()
			s.once(func(x *exchange) bool { x.delay = delay; return true })
			l.readsRightly(time.Second, 45)
			if h := l.Health()[0]; h.Timeouts == 0 || delay < 100*ms && h.Timeouts != 1 || !h.Up {
				t.Errorf("after a delay of %v: %+v", delay, h)
			}
		})
	}
}

func TestADeviceThatIsAlwaysLateGivesNoReadingAndSaysWhy(t *testing.T) {
	onModbus(t, "timeout: 50ms", func(t *testing.T, s *server, l *loop) {
		s.script = func(x *exchange) { x.delay = 80 * ms }
		l.readsRightly(900*ms, 0)
		if l.tick().Oldest != bus.Never {
			t.Error("a late reply was used")
		}
		l.expectProblem("after the timeout")
	})
}

func TestRepliesMayComeInPieces(t *testing.T) {
	onModbus(t, "", func(_ *testing.T, s *server, l *loop) {
		s.script = func(x *exchange) {
			x.deliver = func(at time.Duration, reply []byte) {
				for i := range reply {
					s.send(at+time.Duration(i)*100*us, reply[i:i+1])
				}
			}
		}
		l.readsRightly(100*ms, 9)
	})
}

func TestFramingSurvivesATimeoutInMidFrame(t *testing.T) {
	s, l := plain(t, tcpURL, "timeout: 50ms")
	s.once(func(x *exchange) bool {
		x.deliver = func(at time.Duration, reply []byte) {
			s.freeAt = at + 70*ms
			s.send(at, reply[:7])
			s.send(s.freeAt, reply[7:])
		}
		return true
	})
	l.readsRightly(200*ms, 12)
	if h := l.Health()[0]; h.Timeouts != 1 || h.Connects != 1 {
		t.Errorf("%+v", h)
	}
}

func TestADuplicateReplyIsDropped(t *testing.T) {
	onModbus(t, "", func(t *testing.T, s *server, l *loop) {
		s.script = func(x *exchange) {
			x.deliver = func(at time.Duration, reply []byte) { s.send(at, slices.Concat(reply, reply)) }
		}
		l.readsRightly(100*ms, 9)
		if h := l.Health()[0]; h.Rejected != h.Requests {
			t.Errorf("%+v", h)
		}
	})
}

func TestAnImpossibleHeaderMakesItReconnect(t *testing.T) {
	s, l := plain(t, tcpURL, "")
	s.once(func(x *exchange) bool {
		x.deliver = func(at time.Duration, _ []byte) { s.send(at, []byte("HTTP/1.1 400")) }
		return true
	})
	l.readsRightly(100*ms, 9)
	l.expectProblem("not Modbus TCP", "48 54 54 50")
	if s.opens != 2 {
		t.Errorf("%d connections", s.opens)
	}
}

func TestAMuteConnectionIsReplacedWithinStaleAfter(t *testing.T) {
	for _, url := range []string{tcpURL, gatewayURL} {
		s, l := plain(t, url, "")
		last := l.fresh().Oldest
		s.script = func(x *exchange) { x.ignore = s.opens == 1 }
		if took := l.fresh().Oldest - last; took > l.rig.Safety.StaleAfter || s.opens != 2 {
			t.Errorf("%s: no reading for %v, over %d connections", url, took, s.opens)
		}
	}
}

func TestRedialsBackOffAndAreCounted(t *testing.T) {
	s, l := plain(t, tcpURL, "")
	s.refusal = syscall.ECONNREFUSED
	l.run(time.Minute, nil)
	if failed := l.Health()[0].FailedConnects; failed != uint64(s.dials) || failed < 200 || failed > 300 {
		t.Errorf("%d dials in a minute, %d counted", s.dials, failed)
	}
	l.expectProblem("connection refused")
	s.refusal = nil
	l.readsRightly(270*ms, 1)
}

func TestADeviceThatIgnoresItsFirstRequestsIsNotRedialledForEver(t *testing.T) {
	for keys, timeouts := range map[string]bool{"timeout: 20ms": true, "pause_after_connect: 310ms": false} {
		s, l := plain(t, tcpURL, keys)
		var readyAt time.Duration
		s.onOpen = func() { readyAt = s.now + 300*ms }
		s.script = func(x *exchange) { x.ignore = s.now < readyAt }
		l.readsRightly(400*ms, 5)
		if h := l.Health()[0]; s.opens != 1 || h.Timeouts > 0 != timeouts {
			t.Errorf("%s: %+v", keys, h)
		}
	}
}

func TestADeviceThatClosesAfterEachReplyIsStillReadAndWritten(t *testing.T) {
	s, l := plain(t, tcpURL, "")
	served := 0
	s.script = func(x *exchange) {
		x.ignore, served = served == s.opens, s.opens
		x.deliver = func(at time.Duration, reply []byte) { s.send(at, reply); s.at(at, s.hangUp) }
	}
	l.Write([]float64{5})
	l.readsRightly(200*ms, 18)
	if s.held(0) != 5 {
		t.Errorf("it holds %d", s.held(0))
	}
}

func TestUnitsZeroAnd255AreSentAsGiven(t *testing.T) {
	for keys, unit := range map[string]byte{"unit: 0": 0, "unit: 255": 255, "": 1} {
		s, l := plain(t, tcpURL, keys)
		s.script = func(x *exchange) { x.ignore = x.unit != unit }
		l.fresh()
	}
}

func TestAReplyFromTheWrongUnitIsNotUsedAndBothAreNamed(t *testing.T) {
	onModbus(t, "unit: 9", func(t *testing.T, s *server, l *loop) {
		s.script = func(x *exchange) { x.replyUnit = 1 }
		if l.run(500*ms, nil) > 0 {
			t.Error("it was used")
		}
		l.expectProblem("unit 9 was asked but unit 1 answered")
	})
}

func TestAReadingAgesWhileItsLinkIsDown(t *testing.T) {
	onModbus(t, "", func(t *testing.T, s *server, l *loop) {
		taken := l.fresh().Oldest
		s.script = func(x *exchange) { x.ignore = true }
		fresh := l.run(3*time.Second, func(r *bus.Readings) {
			if r.Oldest != taken || r.Values[0] != 1001 {
				t.Fatalf("%+v", r)
			}
		})
		if fresh > 0 || l.Health()[0].Up {
			t.Errorf("%d fresh, %+v", fresh, l.Health()[0])
		}
		s.script = func(*exchange) {}
		l.readsRightly(400*ms, 10)
	})
}

func TestAReplySlowerThanThePeriodIsDeliveredWithItsTrueAge(t *testing.T) {
	onModbus(t, "", func(t *testing.T, s *server, l *loop) {
		s.latency = 17 * ms
		s.input = func(byte, int) uint16 { return uint16(s.now / ms) }
		u := 0.0
		fresh := l.run(2*time.Second, func(r *bus.Readings) {
			if !r.Fresh {
				return
			}
			if uint16(r.Taken[0]/ms) != uint16(r.Values[0]) || s.now-r.Oldest > 50*ms {
				t.Fatalf("%+v at %v", r, s.now)
			}
			u++
			l.Write([]float64{u})
			if l.SleepUntil(s.now + 2*ms); u > 2 && s.held(0) != int16(u) {
				t.Fatalf("write %v waited behind a poll", u)
			}
		})
		if fresh < 30 || l.Health()[0].Timeouts > 0 {
			t.Errorf("%d fresh, %+v", fresh, l.Health()[0])
		}
	})
}

func TestOneSlowReplyDoesNotLeaveReadingsATickBehind(t *testing.T) {
	s, l := plain(t, tcpURL, "")
	l.run(100*ms, nil)
	s.once(func(x *exchange) bool { x.delay = 15 * ms; return true })
	l.run(50*ms, nil)
	if r := l.tick(); !r.Fresh || s.now-r.Oldest > ms {
		t.Errorf("%+v at %v", r, s.now)
	}
}

func TestAdjacentRegistersShareARequestAndGapsAreNotBridged(t *testing.T) {
	const rig = `
period: 50ms
devices: {plc: {url: %q, %s}}
states:
  - {name: c, read: {input_register: 3, type: uint32}}
  - {name: a, read: {input_register: 0, type: uint16}}
  - {name: b, read: {input_register: 1, type: float32}}
  - {name: d, read: {input_register: 6, type: uint16}}
  - {name: e, read: {holding_register: 7, type: uint16}}
actuators:
  - {name: v, limits: [0, 9], safe: 0, write: {holding_register: 22, type: int32}}
  - {name: u, limits: [0, 9], safe: 0, write: {holding_register: 20, type: float32}}
  - {name: w, limits: [0, 9], safe: 0, write: {holding_register: 25, type: int16}}
`
	for keys, want := range map[string][][3]int{
		"":             {{3, 7, 1}, {4, 0, 5}, {4, 6, 1}, {16, 20, 4}, {16, 25, 1}},
		"max_block: 2": {{3, 7, 1}, {4, 0, 1}, {4, 1, 2}, {4, 3, 2}, {4, 6, 1}, {16, 20, 2}, {16, 22, 2}, {16, 25, 1}},
	} {
		w := newWorld()
		s, l := w.server(tcpURL), w.open(t, rig, tcpURL, keys)
		r := l.fresh()
		l.Write([]float64{1, 2, 3})
		l.flush()
		if diff := cmp.Diff(want, s.requests()); diff != "" {
			t.Errorf("%s: %s", keys, diff)
		}
		if r.Values[0] != 1003<<16+1004 || r.Values[3] != 1006 || s.held(20) != 0x4000 || s.held(23) != 1 || s.held(25) != 3 {
			t.Errorf("%s: read %v, holds %v", keys, r.Values, s.holding)
		}
	}
}

func TestAnExceptionIsNamedAndKeepsTheConnection(t *testing.T) {
	for code, name := range map[byte]string{2: "illegal data address", 6: "device busy", 0x0B: "target is silent", 0x55: "exception 55"} {
		onModbus(t, "", func(t *testing.T, s *server, l *loop) {
			s.script = func(x *exchange) {
				if x.address == 5 {
					x.exception = code
				}
			}
			if l.run(time.Second, nil) > 0 || s.now-l.tick().Taken[0] > 30*ms {
				t.Errorf("%+v", l.tick())
			}
			l.expectProblem(name, "input register 5")
			s.script = func(*exchange) {}
			if l.readsRightly(100*ms, 8); s.opens != 1 {
				t.Errorf("%d connections", s.opens)
			}
		})
	}
}

func TestSentinelsAndNaNAreNoReading(t *testing.T) {
	const rig = `
period: 10ms
devices: {plc: {url: %q}}
states: [{name: x, read: {input_register: 0, %s}}]
actuators: [{name: u, limits: [0, 1], safe: 0, write: {holding_register: 0, type: int16}}]
`
	for point, bad := range map[string]uint16{
		"type: int16, scale: 2, sentinels: [0x8000]": 0x8000,
		"type: uint16, sentinels: [0xFFFF]":          0xFFFF,
		"type: float32":                              0x7FC0,
		"type: float64":                              0xFFF8,
	} {
		w := newWorld()
		s, l := w.server(tcpURL), w.open(t, rig, tcpURL, point)
		r := l.fresh()
		value, taken := r.Values[0], r.Taken[0]
		s.input = func(byte, int) uint16 { return bad }
		if r = l.tick(); r.Fresh || !r.Invalid[0] || r.Values[0] != value || r.Taken[0] != taken || math.IsNaN(value) {
			t.Errorf("%s: %+v", point, r)
		}
	}
}

func TestReadingsResumeSoonAfterAnOutage(t *testing.T) {
	for outage := 10 * ms; outage <= 190*ms; outage += 10 * ms {
		onModbus(t, "", func(t *testing.T, s *server, l *loop) {
			l.Write([]float64{1})
			l.run(50*ms, nil)
			back := s.now + outage
			s.script = func(x *exchange) { x.ignore = s.now < back }
			s.blackHole = true
			s.at(back, func() { s.blackHole = false })
			l.run(400*ms, func(r *bus.Readings) {
				if age := s.now - r.Oldest; age > outage+70*ms {
					t.Fatalf("after %v of silence a reading was %v old", outage, age)
				}
			})
		})
	}
}

func TestADeviceThatSlowsDownIsFollowed(t *testing.T) {
	onModbus(t, "", func(t *testing.T, s *server, l *loop) {
		l.run(time.Second, nil)
		s.latency = 45 * ms
		l.readsRightly(300*ms, 1)
		timeouts := l.Health()[0].Timeouts
		if l.readsRightly(2*time.Second, 18); l.Health()[0].Timeouts > timeouts {
			t.Errorf("%+v", l.Health()[0])
		}
	})
}

func TestADeviceThatIsSlowOnlyToWriteIsWrittenOnce(t *testing.T) {
	onModbus(t, "", func(t *testing.T, s *server, l *loop) {
		s.script = func(x *exchange) {
			if x.writes() {
				x.delay = 50 * ms
			}
		}
		for u := range 5 {
			l.run(5*time.Second, nil)
			l.Write([]float64{float64(u)})
		}
		if l.flush(); s.applied != 5 {
			t.Errorf("%d writes", s.applied)
		}
	})
}
