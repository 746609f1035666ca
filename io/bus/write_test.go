package bus_test

import (
	"math"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"tacet/io/bus"
)

func (l *loop) expectState(want bus.State) {
	l.t.Helper()
	if got := l.Outputs()[0]; got.State != want || math.IsNaN(l.Held()[0]) != (want == bus.Unknown) || l.Confirmed() != (want == bus.Confirmed) {
		l.t.Fatalf("%+v and held %v, want %v", got, l.Held(), want)
	}
}

func TestALostWriteIsRepeatedWithTheNewestValue(t *testing.T) {
	for _, lose := range []func(*exchange){func(x *exchange) { x.ignore = true }, (*exchange).loseReply, func(x *exchange) { x.exception = 6 }} {
		onModbus(t, "", func(t *testing.T, s *server, l *loop) {
			l.fresh()
			s.once(func(x *exchange) bool { lose(x); return true })
			l.Write([]float64{1})
			l.expectState(bus.Wanted)
			l.SleepUntil(s.now + 3*ms)
			l.Write([]float64{2})
			l.Write([]float64{3})
			l.flush()
			l.expectState(bus.Confirmed)
			if s.held(0) != 3 || l.Health()[0].Writes != 2 {
				t.Errorf("it holds %d after %v", s.held(0), s.requests())
			}
		})
	}
}

func TestAnOutputIsUnknownAndUnconfirmedSinceItsFirstLostWrite(t *testing.T) {
	onModbus(t, "", func(t *testing.T, s *server, l *loop) {
		l.fresh()
		s.script = func(x *exchange) { x.ignore = x.writes() }
		first := s.now
		l.Write([]float64{1})
		fresh := l.run(2*time.Second, func(*bus.Readings) { l.Write([]float64{float64(s.now / ms % 50)}) })
		l.SleepUntil(s.now + 200*ms)
		l.expectState(bus.Unknown)
		if _, since := l.Unconfirmed(); since != first || fresh < 5 {
			t.Errorf("unconfirmed since %v, want %v; %d fresh readings", since, first, fresh)
		}
	})
}

func TestAStreamOfWritesNeitherStarvesPollsNorLooksUnconfirmed(t *testing.T) {
	onModbus(t, "", func(t *testing.T, s *server, l *loop) {
		s.latency = 12 * ms
		fresh := l.run(2*time.Second, func(*bus.Readings) {
			l.Write([]float64{float64(s.now / ms % 97)})
			if _, since := l.Unconfirmed(); s.now-since > 60*ms {
				t.Fatalf("unconfirmed for %v", s.now-since)
			}
		})
		if fresh < 25 {
			t.Errorf("%d fresh readings", fresh)
		}
	})
}

func TestAnUnchangedValueIsNotWrittenAgain(t *testing.T) {
	onModbus(t, "", func(t *testing.T, s *server, l *loop) {
		l.run(time.Second, func(*bus.Readings) { l.Write([]float64{5 + 0.4*math.Sin(float64(s.now))}) })
		if s.applied != 1 || l.Health()[0].Writes != 1 || l.Held()[0] != 5 {
			t.Errorf("%d writes, held %v", s.applied, l.Held())
		}
	})
}

func TestTheSafeValueIsWrittenEvenIfItIsThoughtToBeHeld(t *testing.T) {
	onModbus(t, "", func(t *testing.T, s *server, l *loop) {
		l.Write([]float64{-7})
		l.flush()
		s.reboot()
		l.WriteSafe()
		if l.flush(); s.held(0) != -7 {
			t.Errorf("it holds %d", s.held(0))
		}
	})
}

func TestCommandsSaturateAndNaNIsSafe(t *testing.T) {
	s, l := plain(t, tcpURL, "")
	for _, c := range [][2]float64{{1e9, 100}, {math.Inf(-1), -100}, {math.NaN(), -7}, {32768, 100}} {
		l.Write(c[:1])
		if l.flush(); float64(s.held(0)) != c[1] || l.Held()[0] != c[1] {
			t.Errorf("%v became %d", c[0], s.held(0))
		}
	}
}

func TestOutputsAreReestablishedAfterARestart(t *testing.T) {
	onModbus(t, "", func(t *testing.T, s *server, l *loop) {
		l.Write([]float64{42})
		l.flush()
		back := s.now + 150*ms
		s.script = func(x *exchange) { x.ignore = s.now < back }
		s.reboot()
		if l.run(400*ms, nil); s.held(0) != 42 {
			t.Errorf("after silence it holds %d", s.held(0))
		}
		s.reboot()
		s.hangUp()
		if l.run(30*ms, nil); s.held(0) != 42 {
			t.Errorf("after a reconnect it holds %d", s.held(0))
		}
	})
}

func TestAWriteFromAClosedConnectionIsOvertaken(t *testing.T) {
	s, l := plain(t, tcpURL, "")
	l.fresh()
	s.script = func(x *exchange) { x.ignore = s.opens == 1 }
	l.Write([]float64{50})
	l.WriteSafe()
	l.flush()
	s.holding[[2]int{1, 0}] = 50 // the device gets round to the old connection
	if l.run(150*ms, nil); s.held(0) != -7 {
		t.Errorf("it holds %d", s.held(0))
	}
}

func TestTheWriteFunctionIsChosenOrFound(t *testing.T) {
	for _, c := range []struct {
		keys     string
		accepted byte
		works    bool
	}{{"write_function: 6", 6, true}, {"write_function: 23", 23, true}, {"", 16, true}, {"", 6, true}, {"write_function: 16", 6, false}} {
		onModbus(t, c.keys, func(t *testing.T, s *server, l *loop) {
			s.script = func(x *exchange) {
				if x.writes() && x.function != c.accepted {
					x.exception = 1
				}
			}
			l.WriteSafe()
			if l.Flush(s.now+time.Second) != c.works || s.held(0) == -7 != c.works || len(s.log) > 101 {
				t.Errorf("%+v: it holds %d after %d requests", c, s.held(0), len(s.log))
			}
			if !c.works {
				l.expectProblem("illegal function", "write_function")
			}
		})
	}
}

func TestNothingIsWrittenUnasked(t *testing.T) {
	const keys = "heartbeat: {every: 10ms, write: {coil: 0}}"
	for _, mode := range []bus.Mode{bus.ReadOnly, bus.ReadWrite} {
		w := newWorld()
		s, l := w.server(tcpURL), open(t, parse(t, plainRig, tcpURL, keys), w, mode)
		if mode == bus.ReadOnly {
			l.Write([]float64{1})
			l.Enable(true)
			l.WriteSafe()
		}
		l.fresh()
		s.hangUp()
		if l.readsRightly(time.Second, 99); s.applied > 0 || !math.IsNaN(l.Held()[0]) {
			t.Errorf("mode %d wrote %d times", mode, s.applied)
		}
	}
}

func TestTheHeartbeatChangesAndIsCountedApart(t *testing.T) {
	for _, point := range []string{"coil: 9", "holding_register: 9"} {
		onModbus(t, "heartbeat: {every: 50ms, write: {"+point+"}}", func(t *testing.T, s *server, l *loop) {
			l.Write([]float64{1})
			l.readsRightly(time.Second, 95)
			beats := slices.DeleteFunc(slices.Clone(s.log), func(x *exchange) bool { return x.address != 9 })
			for i := 1; i < len(beats); i++ {
				if slices.Equal(beats[i].data, beats[i-1].data) || beats[i].at-beats[i-1].at > 60*ms {
					t.Fatalf("beat %d repeats, or is late", i)
				}
			}
			if h := l.Health()[0]; h.Writes != 1 || h.Heartbeats != uint64(len(beats)) || len(beats) < 18 {
				t.Errorf("%d beats, %+v", len(beats), h)
			}

			s.script = func(x *exchange) {
				if x.writes() && x.address == 0 {
					x.exception = 4
				}
			}
			l.WriteSafe()
			if l.run(time.Second, nil); l.Health()[0].Heartbeats != uint64(len(beats)) {
				t.Error("the watchdog was fed while the safe value was refused")
			}
		})
	}
}

const threeLinks = `
period: 10ms
devices: {plc: {url: "` + tcpURL + `"}, drive: {url: "` + rtuURL + `"}, remote: {url: "` + gatewayURL + `"}}
states:
  - {name: a, read: {device: plc, input_register: 0, type: uint16}}
  - {name: b, read: {device: drive, input_register: 0, type: uint16}}
actuators:
  - {name: u, limits: [0, 9], safe: 3, write: {device: plc, holding_register: 0, type: int16}}
  - {name: v, limits: [0, 9], safe: 4, write: {device: drive, holding_register: 0, type: int16}}
safety:
  interlocks:
    - {name: door, read: {device: remote, discrete_input: 8}}
    - {name: stop, read: {device: remote, discrete_input: 9}, invert: true}
  enables:
    - {name: power, write: {device: plc, coil: 2}}
    - {name: brake, write: {device: plc, holding_register: 1}, invert: true}
`

func openThreeLinks(t *testing.T) (plc, drive, remote *server, l *loop) {
	t.Helper()
	w := newWorld()
	return w.server(tcpURL), w.server(rtuURL), w.server(gatewayURL), w.open(t, threeLinks)
}

func TestATickCostsTheSlowestLinkAndNotTheSum(t *testing.T) {
	plc, drive, remote, l := openThreeLinks(t)
	plc.latency, drive.latency, remote.latency = 3*ms, 4*ms, 2*ms
	l.fresh()
	if r := l.tick(); !r.Fresh || plc.now-l.last != 4*ms {
		t.Errorf("it took %v", plc.now-l.last)
	}
}

func TestASlowInterlockDoesNotHoldUpTheDecision(t *testing.T) {
	plc, _, remote, l := openThreeLinks(t)
	remote.latency = 35 * ms
	remote.coils[[2]int{1, 8}] = true
	l.run(200*ms, nil)
	l.run(200*ms, func(r *bus.Readings) {
		if !r.Fresh || plc.now-l.last > ms || !slices.Equal(r.Closed, []bool{true, true}) || r.Oldest != r.InterlockTaken[0] {
			t.Fatalf("%+v after %v", r, plc.now-l.last)
		}
	})
	remote.coils[[2]int{1, 9}] = true
	l.until("the inverted interlock open", func(r *bus.Readings) bool { return !r.Closed[1] })
}

func TestADeadLinkDoesNotDelayTheSafeValuesOfAnother(t *testing.T) {
	for _, kill := range []func(*server){
		func(s *server) { s.hangUp(); s.blackHole = true },
		func(s *server) { s.hangUp(); s.refusal = syscall.EHOSTUNREACH },
		func(s *server) { s.stuck = true },
		func(s *server) { s.script = func(x *exchange) { x.ignore = true } },
	} {
		plc, drive, _, l := openThreeLinks(t)
		l.Write([]float64{9, 9})
		l.fresh()
		kill(plc)
		l.run(50*ms, nil)
		l.WriteSafe()
		if l.Flush(plc.now+3*ms) || drive.held(0) != 4 || l.Outputs()[1].State != bus.Confirmed {
			t.Fatalf("%+v", l.Outputs())
		}
		l.run(5*time.Second, nil)
		plc.blackHole, plc.refusal, plc.stuck, plc.script = false, nil, false, func(*exchange) {}
		if !l.Flush(plc.now+600*ms) || plc.held(0) != 3 {
			t.Fatalf("once the link was back: %+v", l.Outputs())
		}
	}
}

func TestEnablesGoOnLastAndOffFirst(t *testing.T) {
	plc, drive, _, l := openThreeLinks(t)
	power := func() bool { return plc.coils[[2]int{1, 2}] }
	l.WriteSafe()
	if l.flush(); power() || plc.held(1) != 1 {
		t.Fatal("the enables are not off")
	}
	drive.script = func(x *exchange) { x.ignore = true }
	l.run(200*ms, nil)
	l.Write([]float64{5, 5})
	l.Enable(true)
	if l.run(time.Second, nil); power() {
		t.Fatal("the power went on while an actuator's value was unknown")
	}
	drive.script = func(*exchange) {}
	if l.flush(); !power() || plc.held(1) != 0 {
		t.Fatal("the enables are not on")
	}
	plc.log = nil
	l.WriteSafe()
	l.flush()
	if diff := cmp.Diff([][3]int{{5, 2, 1}, {16, 1, 1}, {16, 0, 1}}, plc.requests()); diff != "" {
		t.Error(diff)
	}
}

func TestAnEnableDoesNotInheritThePrecedenceOfUnsentSafeValues(t *testing.T) {
	plc, drive, _, l := openThreeLinks(t)
	plc.refusal, drive.refusal = syscall.ECONNREFUSED, syscall.ENOENT
	l.WriteSafe()
	l.Write([]float64{5, 5})
	l.Enable(true)
	plc.refusal = nil
	if l.run(time.Second, nil); plc.coils[[2]int{1, 2}] || plc.held(0) != 5 {
		t.Errorf("%v", plc.requests())
	}
}

func TestTheWriteIntervalHoldsBackAllButSafeValues(t *testing.T) {
	const spaced = "write_interval: 100ms"
	w := newWorld()
	s, b := w.server(tcpURL), w.board(5*ms, constantly("1,2\n"))
	for _, l := range []*loop{w.open(t, plainRig+"delay: 1s", tcpURL, spaced), w.open(t, lineRig+"delay: 1s", serialURL, spaced)} {
		u := 0.0
		l.run(950*ms, func(*bus.Readings) { u++; l.Write([]float64{u}) })
		if l.WriteSafe(); !l.Flush(w.now+ms) || l.Health()[0].Writes != 11 {
			t.Errorf("%+v", l.Health()[0])
		}
	}
	if s.held(0) != -7 || b.last() != "-7" {
		t.Errorf("they hold %d and %s", s.held(0), b.last())
	}
}

func TestALostHeartbeatIsRepeatedAtOnce(t *testing.T) {
	onModbus(t, "heartbeat: {every: 200ms, write: {coil: 9}}", func(t *testing.T, s *server, l *loop) {
		l.Write([]float64{1})
		l.run(100*ms, nil)
		s.once(func(x *exchange) bool { x.ignore = x.function == 5; return x.ignore })
		was := s.coils[[2]int{1, 9}]
		if l.run(200*ms, nil); s.coils[[2]int{1, 9}] == was {
			t.Error("the coil has not changed")
		}
	})
}
