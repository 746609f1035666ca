package bus_test

import (
	"slices"
	"testing"
	"time"

	"tacet/io/bus"
)

// echo makes the adapter hand back every request.
func (s *server) echo() {
	s.onWrite = func(frame []byte) {
		s.send(s.now+10*us, frame[:3])
		s.send(s.now+20*us, frame[3:])
		s.handle(frame)
	}
}

func TestAnEchoIsNotTakenForAConfirmation(t *testing.T) {
	for _, keys := range []string{"write_function: 6", "write_function: 6, echo: true", "", "echo: true"} {
		s, l := plain(t, rtuURL, keys)
		s.echo()
		s.script = func(x *exchange) { x.ignore = true }
		if l.WriteSafe(); l.Flush(s.now + 5*time.Second) {
			t.Errorf("%q: confirmed with no device there", keys)
		}
		s.script = func(*exchange) {}
		l.flush()
		l.readsRightly(100*ms, 9)
		if h := l.Health()[0]; s.held(0) != -7 || !h.Echoes || h.JunkBytes > 0 {
			t.Errorf("%q: holds %d, %+v", keys, s.held(0), h)
		}
	}
}

func TestAMissingEchoIsExplained(t *testing.T) {
	_, l := plain(t, rtuURL, "echo: true")
	l.run(200*ms, nil)
	l.expectProblem("remove echo: true")
}

// mangle changes the next reply.
func (s *server) mangle(change func(reply []byte) []byte) {
	s.once(func(x *exchange) bool {
		x.deliver = func(at time.Duration, reply []byte) { s.send(at, change(reply)) }
		return true
	})
}

func TestAClippedOrFlippedReplyCostsOnePoll(t *testing.T) {
	changes := []func([]byte) []byte{
		func(r []byte) []byte { return r[1:] },
		func(r []byte) []byte { return r[2:] },
		func(r []byte) []byte { return r[:len(r)-1] },
	}
	for bit := range 7 * 8 {
		changes = append(changes, func(r []byte) []byte { r[bit/8] ^= 1 << (bit % 8); return r })
	}
	for i, change := range changes {
		s, l := plain(t, rtuURL, "")
		l.fresh()
		s.mangle(change)
		if l.tick().Fresh {
			t.Fatalf("change %d went unnoticed", i)
		}
		l.readsRightly(200*ms, 10)
	}
}

func TestStrayBytesAreCountedAndCostNothing(t *testing.T) {
	s, l := plain(t, rtuURL, "")
	s.script = func(x *exchange) {
		x.deliver = func(at time.Duration, reply []byte) {
			s.send(at, slices.Concat([]byte{0}, reply, []byte{0, 0, 0}))
			s.send(at+ms, []byte{0xFF})
		}
	}
	l.readsRightly(200*ms, 19)
	if h := l.Health()[0]; h.JunkBytes < 4*h.Replies || h.Timeouts > 0 {
		t.Errorf("%+v", h)
	}
	l.expectProblem("stray bytes", "00", "bias resistors")
}

func TestAForeignFrameDoesNotEndTheWait(t *testing.T) {
	s, l := plain(t, rtuURL, "")
	s.once(func(x *exchange) bool {
		s.send(s.now+ms, withChecksum(2, 4, 2, 0x12, 0x34))
		x.delay = 6 * ms
		return true
	})
	l.readsRightly(50*ms, 4)
	if h := l.Health()[0]; h.Rejected != 1 || h.Timeouts > 0 {
		t.Errorf("%+v", h)
	}
}

func TestTwoDifferentAnswersAreBothDistrusted(t *testing.T) {
	s, l := plain(t, rtuURL, "")
	s.mangle(func(reply []byte) []byte { return append(withChecksum(1, 4, 2, 0x12, 0x34), reply...) })
	l.readsRightly(50*ms, 4)
}

func TestRequestsKeepTheFrameGapAndTheDevicesOwn(t *testing.T) {
	for _, c := range []struct {
		query, keys string
		gap         time.Duration
	}{{"?baud=921600", "", 1750 * us}, {"?baud=9600&parity=even", "", 4010 * us}, {"", "gap: 10ms", 11750 * us}} {
		w := newWorld()
		s, l := w.server(rtuURL), w.open(t, plainRig, rtuURL+c.query, c.keys)
		shortest := time.Hour
		s.script = func(*exchange) { shortest = min(shortest, s.now-s.freeAt) }
		l.Write([]float64{1})
		if l.readsRightly(200*ms, 5); shortest < c.gap || shortest > c.gap+10*us {
			t.Errorf("%+v: the shortest gap is %v", c, shortest)
		}
	}
}

func TestAnAdapterMayReleaseBytesInBatches(t *testing.T) {
	s, l := plain(t, rtuURL, "")
	s.script = func(x *exchange) {
		x.deliver = func(at time.Duration, reply []byte) {
			batch := at.Truncate(16*ms) + 16*ms
			s.send(batch, reply[:4])
			s.send(batch+16*ms, reply[4:])
		}
	}
	if l.readsRightly(time.Second, 12); l.Health()[0].Timeouts > 0 {
		t.Errorf("%+v", l.Health()[0])
	}
}

func TestABabblingBusDoesNotHoldBackTheSafeValues(t *testing.T) {
	s, l := plain(t, rtuURL, "")
	l.fresh()
	for at := s.now; at < s.now+time.Second; at += ms {
		s.send(at, []byte{0xFF})
	}
	l.run(5*ms, nil)
	l.WriteSafe()
	if !l.Flush(s.now+100*ms) || s.held(0) != -7 {
		t.Errorf("it holds %d", s.held(0))
	}
}

func TestALateConfirmationDoesNotCoverALostWrite(t *testing.T) {
	s, l := plain(t, rtuURL, "timeout: 50ms")
	l.fresh()
	s.script = func(x *exchange) {
		if x.writes() {
			x.delay, x.ignore = 80*ms, s.applied > 0
		}
	}
	l.Write([]float64{5})
	l.SleepUntil(s.now + 5*ms)
	if l.WriteSafe(); l.Flush(s.now+time.Second) || s.held(0) != 5 {
		t.Errorf("%+v, but it holds %d", l.Outputs(), s.held(0))
	}
}

func TestADeviceThatRefusesOrIgnoresTheMarkerRecovers(t *testing.T) {
	for ignore, within := range map[bool]time.Duration{false: 100 * ms, true: 2200 * ms} {
		s, l := plain(t, rtuURL, "")
		l.fresh()
		lost := len(s.log) + 1
		s.script = func(x *exchange) {
			x.ignore = len(s.log) == lost || ignore && x.count > 1
			if x.count > 1 {
				x.exception = 2
			}
		}
		l.tick()
		l.readsRightly(within, 1)
	}
}

const twoUnits = `
period: 10ms
devices: {one: {url: %[1]q}, two: {url: %[1]q, unit: 2}}
states:
  - {name: b, read: {device: two, input_register: 0, type: uint32}}
  - {name: a, read: {device: one, input_register: 0, type: uint32}}
actuators:
  - {name: v, limits: [0, 9], safe: 3, write: {device: two, holding_register: 0, type: int16}}
  - {name: u, limits: [0, 9], safe: 3, write: {device: one, holding_register: 0, type: int16}}
`

func TestADeadUnitLeavesTheLinkToTheOthers(t *testing.T) {
	for name, url := range modbusURLs {
		t.Run(name, func(t *testing.T) {
			w := newWorld()
			s, l := w.server(url), w.open(t, twoUnits, url)
			l.Write([]float64{1, 1})
			l.fresh()
			s.script = func(x *exchange) { x.ignore = x.unit == 2 }
			l.run(time.Second, nil)
			before := l.Health()[0].Replies
			l.run(5*time.Second, func(r *bus.Readings) {
				if age := w.now - r.Taken[1]; age > 150*ms {
					t.Fatalf("the live unit's reading is %v old", age)
				}
			})
			if polls := l.Health()[0].Replies - before; polls < 400 || s.opens != 1 {
				t.Errorf("the live unit had %d of 500 polls, over %d connections", polls, s.opens)
			}
			for range 100 {
				l.Write([]float64{1, 1})
				l.run(30*ms, nil)
				l.WriteSafe()
				if l.SleepUntil(w.now + 90*ms); s.held(0) != 3 {
					t.Fatal("the live unit's safe value waited")
				}
			}
		})
	}
}

func TestAnAnswerToAKilledLoopDoesNotConfirmTheSafeValues(t *testing.T) {
	w := newWorld()
	s, l := w.server(rtuURL), w.open(t, plainRig, rtuURL, "")
	s.onOpen = func() { s.send(s.now+5*ms, withChecksum(1, 16, 0, 0, 0, 1)) }
	s.script = func(x *exchange) { x.ignore = true }
	if l.WriteSafe(); l.Flush(s.now + time.Second) {
		t.Error("confirmed by a device that never got the request")
	}
}

func TestADeviceThatAnswersOnlyWritesIsMadeSafe(t *testing.T) {
	for _, keys := range []string{"", "write_function: 6"} {
		w := newWorld()
		r := parse(t, plainRig, rtuURL, keys)
		r.States = nil
		s, l := w.server(rtuURL), open(t, r, w, bus.ReadWrite)
		s.script = func(x *exchange) { x.ignore = !x.writes() }
		if l.WriteSafe(); !l.Flush(s.now+200*ms) || s.held(0) != -7 {
			t.Errorf("%q: %v", keys, s.requests())
		}
	}
}

func TestAStartAsksOnlyForTheRigsRegistersAndIgnoresAnOldReading(t *testing.T) {
	w := newWorld()
	s, l := w.server(rtuURL), w.open(t, plainRig, rtuURL, "write_function: 6")
	s.onOpen = func() { s.send(s.now+30*ms, withChecksum(1, 4, 2, 0x12, 0x34)) }
	s.script = func(x *exchange) {
		if x.delay = 4 * ms; x.count != 1 {
			t.Errorf("asked for %d registers", x.count)
		}
	}
	l.WriteSafe()
	if l.readsRightly(200*ms, 5); !l.Confirmed() {
		t.Errorf("%+v", l.Outputs())
	}
}
