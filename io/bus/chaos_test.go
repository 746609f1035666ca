package bus_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"tacet/io/bus"
)

var chaosSeeds = flag.Uint64("seeds", 1, "how many seeds the tests with wire faults try")

// transactions is how many requests, or lines, each transport is put through.
const transactions = 100_000

// chaosRig has four reads that differ only in unit and address.
const chaosRig = `
period: 10ms
devices:
  one: {url: %[1]q, heartbeat: {every: 200ms, write: {coil: 0}}}
  two: {url: %[1]q, unit: 2, write_function: 6}
states:
  - {name: a, read: {device: one, input_register: 0, type: uint32}}
  - {name: b, read: {device: one, input_register: 8, type: uint32}}
  - {name: c, read: {device: two, input_register: 0, type: uint32}}
  - {name: d, read: {device: two, input_register: 8, type: uint32}}
actuators:
  - {name: u, limits: [0, 9], safe: 0, write: {device: one, holding_register: 0, type: int16}}
  - {name: v, limits: [0, 9], safe: 0, write: {device: two, holding_register: 0, type: int16}}
`

// sample is the truth about a value that a device has sent, which is its index among the samples.
type sample struct {
	state int
	at    time.Duration
}

func noise(random *rand.Rand, most int) []byte {
	junk := make([]byte, 1+random.IntN(most))
	for i := range junk {
		junk[i] = []byte{0, 0xFF, byte(random.Uint32())}[random.IntN(3)]
	}
	return junk
}

// damage returns what a noisy wire may make of some bytes.
func damage(random *rand.Rand, data []byte) []byte {
	at := random.IntN(len(data))
	switch data = slices.Clone(data); random.IntN(6) {
	case 0:
		data[at] ^= 1 << random.IntN(8)
	case 1:
		data[at] ^= byte(1 + random.IntN(255))
	case 2:
		return data[:at]
	case 3:
		return data[at:]
	case 4:
		return slices.Delete(data, at, at+1)
	default:
		return slices.Concat(noise(random, 4), data, noise(random, 4))
	}
	return data
}

// misbehave spoils about one exchange in seven. TCP does not damage bytes, and has nothing to detect it with.
func (s *server) misbehave(random *rand.Rand, x *exchange) {
	replace := func(change func(reply []byte) []byte) {
		x.deliver = func(at time.Duration, reply []byte) { s.send(at, change(reply)) }
	}
	switch random.IntN(70) {
	case 0:
		x.ignore = true
	case 1:
		x.loseReply()
	case 2:
		x.delay = time.Duration(random.IntN(300)) * ms
	case 3:
		replace(func(reply []byte) []byte { return slices.Concat(reply, reply) })
	case 4:
		x.replyUnit = 7
	case 5:
		x.exception = []byte{4, 6, 0x0B}[random.IntN(3)]
	case 6:
		x.deliver = func(at time.Duration, reply []byte) {
			cut := random.IntN(len(reply))
			s.freeAt += time.Duration(random.IntN(100)) * ms
			s.send(at, reply[:cut])
			s.send(s.freeAt, reply[cut:])
		}
	case 7:
		x.deliver = func(at time.Duration, reply []byte) {
			s.send(at, reply[:random.IntN(len(reply))])
			s.at(at, s.hangUp)
		}
	case 8, 9, 10:
		if s.rtu {
			replace(func(reply []byte) []byte { return damage(random, reply) })
		} else {
			x.deliver = func(at time.Duration, reply []byte) { s.send(at, reply); s.send(at, reply) }
		}
	}
}

// chaos is a device that misbehaves, with the truth about it.
type chaos struct {
	*world
	rig     string
	samples []sample
	holds   func(actuator int) float64
	sent    func() int
}

func modbusChaos(url string, random *rand.Rand) *chaos {
	c := &chaos{world: newWorld(), rig: fmt.Sprintf(chaosRig, url)}
	s := c.server(url)
	s.script = func(x *exchange) {
		c.samples = append(c.samples, sample{2*int(x.unit-1) + x.address/8, s.now})
		s.log = s.log[:0]
		s.misbehave(random, x)
	}
	s.input = func(_ byte, address int) uint16 { return uint16((len(c.samples) - 1) >> (16 * (1 - address%2))) }
	c.holds = func(actuator int) float64 { return float64(s.holding[[2]int{actuator + 1, 0}]) }
	c.sent = func() int { return len(c.samples) }
	return c
}

func lineChaos(random *rand.Rand) *chaos {
	c := &chaos{world: newWorld(), rig: fmt.Sprintf(lineRig, serialURL, "checksum: true, heartbeat: {every: 100ms}")}
	spoil := func(text string) string {
		switch random.IntN(30) {
		case 0:
			return ""
		case 1:
			return text + text
		case 2, 3:
			return string(damage(random, []byte(text)))
		}
		return text
	}
	var held float64
	b := c.board(4*ms, func() string {
		n := len(c.samples)
		c.samples = append(c.samples, sample{0, c.now}, sample{1, c.now})
		return spoil(checked(fmt.Sprintf("%d,%d@%d", n, n+1, n/2)))
	})
	b.answer = func(command string) string {
		var id int
		if b.commands = nil; random.IntN(20) == 0 {
			return ""
		}
		_, _ = fmt.Sscanf(command, "%g@%d*", &held, &id)
		return spoil(checked(fmt.Sprint("ok@", id)))
	}
	c.holds = func(int) float64 { return held }
	c.sent = func() int { return len(c.samples) / 2 }
	return c
}

func eachChaos(t *testing.T, seed uint64, test func(*testing.T, *chaos)) {
	t.Helper()
	for name, url := range modbusURLs {
		t.Run(name, func(t *testing.T) { test(t, modbusChaos(url, rand.New(rand.NewPCG(seed, 1)))) })
	}
	t.Run("serial", func(t *testing.T) { test(t, lineChaos(rand.New(rand.NewPCG(seed, 1)))) })
}

// exercise is one tick, with commands that depend on nothing but its number.
func (l *loop) exercise(tick int) *bus.Readings {
	r := l.tick()
	switch {
	case tick%101 == 0:
		l.WriteSafe()
	case tick%3 == 0:
		l.Write([]float64{float64(tick % 7), float64(tick % 4)})
	}
	l.CheckUntil(l.last + l.rig.Period)
	return r
}

// compare holds what the bus believes to the truth.
func (c *chaos) compare(r *bus.Readings, outputs []bus.Output) error {
	for i, value := range r.Values {
		if r.Taken[i] == bus.Never {
			continue
		}
		if n := int(value); n < 0 || n >= len(c.samples) || c.samples[n].state != i || c.samples[n].at < r.Taken[i] {
			return fmt.Errorf("state %d reads %v, dated %v", i, value, r.Taken[i])
		}
	}
	for i, o := range outputs {
		if o.ReadBack.Mismatches > 0 {
			return fmt.Errorf("%+v, though the device obeys what it acknowledges", o)
		}
		if o.State == bus.Confirmed && c.holds(i) != o.Value {
			return fmt.Errorf("%+v, but the device holds %v", o, c.holds(i))
		}
	}
	return nil
}

func TestWireFaultsYieldNoWrongReadingAndNoFalseConfirmation(t *testing.T) {
	for seed := range *chaosSeeds {
		eachChaos(t, seed, func(t *testing.T, c *chaos) {
			l, fresh := c.open(t, "%s", c.rig), 0
			for tick := 0; c.sent() < transactions; tick++ {
				r := l.exercise(tick)
				if err := c.compare(r, l.Outputs()); err != nil {
					t.Fatalf("seed %d, tick %d: %v", seed, tick, err)
				}
				if r.Fresh {
					fresh++
				}
			}
			h := l.Health()[0]
			if t.Logf("%d fresh readings, %+v", fresh, h); fresh < transactions/20 || h.Timeouts < 500 || h.Rejected < 500 {
				t.Error("too few readings, or too few faults")
			}
		})
	}
}
