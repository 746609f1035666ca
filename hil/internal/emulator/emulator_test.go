package emulator

import (
	"encoding/hex"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"tacet/configs"
	"tacet/hil/internal/plant"
	"tacet/internal/rig"
)

// integrator has x = 5 until it is driven.
const integrator = "{states: [{name: x, rate: u, start: 5}], inputs: [{name: u}]}"

func rigOver(url, read, write, more string) string {
	return "{name: r, period: 10ms, devices: {d: {url: '" + url + "'}}, " + more +
		"states: [{name: x, read: {device: d, " + read + "}}], " +
		"actuators: [{name: u, limits: [-9, 9], safe: 0, write: {device: d, " + write + "}}]}"
}

func modbusRig(url, more string) string {
	return rigOver(url, "input_register: 0, type: int16", "holding_register: 0, type: int16", more)
}

func build(t *testing.T, rigSource, plantSource string, options Options) *Emulator {
	t.Helper()
	r, err := rig.Parse("rig.yaml", []byte(rigSource))
	if err != nil {
		t.Fatal(err)
	}
	spec, err := plant.Parse("plant.yaml", []byte(plantSource))
	if err != nil {
		t.Fatal(err)
	}
	e, err := New(r, spec, options)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func buildBundled(t *testing.T, name string, options Options) *Emulator {
	t.Helper()
	rigSource, _ := configs.Rig(name)
	plantSource, _ := configs.Plant(name)
	return build(t, string(rigSource), string(plantSource), options)
}

func wait(e *Emulator, span time.Duration) { e.AdvanceTo(e.Now() + span) }

func received(c *Conn) []byte {
	buffer := make([]byte, 1<<16)
	return buffer[:c.Receive(buffer)]
}

// ask sends a Modbus TCP request to unit 1, and returns the reply's PDU.
func ask(t *testing.T, c *Conn, pdu string) string {
	t.Helper()
	request, err := hex.DecodeString(strings.ReplaceAll(pdu, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	c.Send(append([]byte{0, 1, 0, 0, 0, byte(len(request) + 1), 1}, request...))
	wait(c.link.e, 0)
	reply := received(c)
	return hex.EncodeToString(reply[min(7, len(reply)):])
}

var readOverRTU = []byte{1, 4, 0, 0, 0, 1, 0x31, 0xCA}

func TestBundledRigsMatchTheirPlants(t *testing.T) {
	for _, name := range configs.Names() {
		e := buildBundled(t, name, Options{})
		if err := e.Rig.RequireIO(); err != nil || len(e.Rig.Warnings) > 0 {
			t.Errorf("%s: %v %v", name, err, e.Rig.Warnings)
		}
		if !slices.Equal(e.Rig.StateNames(), e.Spec.StateNames()) || !slices.Equal(e.Rig.ActuatorNames(), e.Spec.InputNames()) {
			t.Errorf("%s: the names differ", name)
		}
	}
}

func TestMatchingByNameThenOrderAndUnit(t *testing.T) {
	pendulum, _ := configs.Plant("pendulum")
	e := build(t, `{name: r, period: 1ms, actuators: [{name: drive, limits: [-1, 1]}],
  states: [{name: Speed, unit: rpm}, {name: theta, unit: deg}]}`, string(pendulum), Options{})
	e.Plant.Kick(1, 2*math.Pi)
	if speed, angle := e.Truth(0), e.Truth(1); math.Abs(speed-60) > 1e-9 || math.Abs(angle-18/math.Pi) > 1e-9 {
		t.Errorf("the speed is %g rpm and the angle %g degrees", speed, angle)
	}
	if notes := strings.Join(e.Notes, "\n"); !strings.Contains(notes, "theta is played by the plant's angle") || strings.Contains(notes, "Speed is played") {
		t.Errorf("the notes are:\n%s", notes)
	}

	e.Rig.States = append(e.Rig.States, rig.State{Name: "third"})
	if _, err := New(e.Rig, e.Spec, Options{}); err == nil || !strings.Contains(err.Error(), `"third"`) {
		t.Errorf("a state too many gave %v", err)
	}
}

func TestSensorImperfections(t *testing.T) {
	e := build(t, modbusRig("modbus-tcp://127.0.0.1", ""),
		"{states: [{name: x, rate: u, start: 5, bias: 0.3, noise: 0.1, resolution: 0.0078125}], inputs: [{name: u}]}", Options{})
	readings := make([]float64, 10_000)
	for i := range readings {
		wait(e, e.Rig.Period)
		if readings[i] = e.Reading(0); math.Mod(readings[i], 0.0078125) != 0 {
			t.Fatalf("%v is not a whole number of counts", readings[i])
		}
	}
	mean, deviation := stat.MeanStdDev(readings, nil)
	memory := stat.Correlation(readings[1:], readings[:len(readings)-1], nil)
	if math.Abs(mean-5.3) > 0.004 || math.Abs(deviation-0.1) > 0.003 || math.Abs(memory) > 0.04 {
		t.Errorf("mean %g, deviation %g, correlation with the previous reading %g", mean, deviation, memory)
	}
}

func TestNoiseDependsOnTheSeedAndNotOnPolling(t *testing.T) {
	readingAfter := func(seed uint64, polls int) float64 {
		e := buildBundled(t, "pendulum", Options{Seed: seed})
		for range polls {
			wait(e, time.Second/time.Duration(polls))
			e.Reading(0)
		}
		return e.Reading(0)
	}
	if a, b, c := readingAfter(1, 1), readingAfter(1, 100), readingAfter(2, 1); a != b || a == c {
		t.Errorf("the readings are %g, %g, and with another seed %g", a, b, c)
	}
}

func TestAddresses(t *testing.T) {
	e := build(t, rigOver("modbus-tcp://127.0.0.1", "holding_register: 10, type: int16, scale: 0.5, offset: 1", "holding_register: 3, type: float32", ""), integrator, Options{})
	c := e.Links[0].Connect()
	for _, exchange := range [][2]string{
		{"03 0009 0002", "030400000008"},
		{"04 000a 0001", "8402"},
		{"06 000a 0001", "8602"},
		{"06 0003 4000", "0600034000"},
	} {
		if got := ask(t, c, exchange[0]); got != exchange[1] {
			t.Errorf("%s was answered with %s, want %s", exchange[0], got, exchange[1])
		}
	}
	if e.Command(0) != 0 {
		t.Error("half of a value took effect")
	}
	if ask(t, c, "06 0004 0000"); e.Command(0) != 2 || ask(t, c, "03 0003 0002") != "030440000000" {
		t.Errorf("the command is %g, want 2", e.Command(0))
	}
}

func TestWireTime(t *testing.T) {
	e := build(t, modbusRig("modbus-rtu:///tmp/port?baud=9600&parity=even", ""), integrator, Options{})
	c := e.Links[0].Connect()
	c.Send(readOverRTU)
	wait(e, 10*time.Millisecond)
	// Eight characters out, three and a half of silence and seven back, of eleven bits each.
	if want := 18.5 * 11 / 9600; math.Abs(c.Due().Seconds()-want) > 1e-6 || len(received(c)) > 0 {
		t.Errorf("the reply is due at %v, want %g s", c.Due(), want)
	}
}

func TestWireFaults(t *testing.T) {
	const good = "010402000579"
	for name, c := range map[string]struct {
		faults Faults
		holds  func(reply string, due time.Duration) bool
	}{
		"none":      {Faults{LoseWrites: 1}, func(r string, due time.Duration) bool { return len(r) == 14 && r[:12] == good && due == 0 }},
		"latency":   {Faults{Latency: 3}, func(r string, due time.Duration) bool { return r[:12] == good && due == 6 }},
		"jitter":    {Faults{Jitter: 1000}, func(_ string, due time.Duration) bool { return due > 0 && due < 2000 }},
		"late":      {Faults{Late: 1, LateBy: 9}, func(_ string, due time.Duration) bool { return due == 9 }},
		"lose":      {Faults{Lose: 1}, func(r string, _ time.Duration) bool { return r == "" }},
		"duplicate": {Faults{Duplicate: 1}, func(r string, _ time.Duration) bool { return len(r) == 28 && r[:14] == r[14:] }},
		"corrupt":   {Faults{Corrupt: 1}, func(r string, _ time.Duration) bool { return len(r) == 14 && r != good+"33" }},
		"busy":      {Faults{Busy: 1}, func(r string, _ time.Duration) bool { return strings.HasPrefix(r, "018406") }},
	} {
		e := build(t, modbusRig("modbus-rtu-tcp://127.0.0.1", ""), integrator, Options{})
		*e.Faults(0) = c.faults
		conn := e.Links[0].Connect()
		conn.Send(readOverRTU)
		wait(e, time.Second)
		due := conn.Due()
		if reply := hex.EncodeToString(received(conn)); !c.holds(reply, due) || name == "none" && reply != good+"33" {
			t.Errorf("%s: %q at %v", name, reply, due)
		}
	}
}

func TestWatchdogIsFedOnlyByWrites(t *testing.T) {
	e := build(t, modbusRig("modbus-tcp://127.0.0.1", "emulate: {watchdog: 1s}, "), integrator, Options{})
	c := e.Links[0].Connect()
	for _, request := range []string{"06 0000 0002", "06 0000 0002", "04 0000 0001", "04 0000 0001"} {
		ask(t, c, request)
		wait(e, 750*time.Millisecond)
	}
	if x := e.Truth(0); !e.Safe() || math.Abs(x-(5+2*1.75)) > 1e-9 {
		t.Errorf("x is %g, and safe is %v", x, e.Safe())
	}
}

func TestEnableGatesTheActuators(t *testing.T) {
	e := build(t, modbusRig("modbus-tcp://127.0.0.1", "safety: {enables: [{name: power, write: {device: d, coil: 0}}]}, "), integrator, Options{})
	c := e.Links[0].Connect()
	for _, request := range []string{"06 0000 0001", "05 0000 ff00", "06 0000 0000"} {
		ask(t, c, request)
		wait(e, time.Second)
	}
	if x := e.Truth(0); math.Abs(x-6) > 1e-9 || e.Safe() {
		t.Errorf("x is %g, and safe is %v with the power on", x, e.Safe())
	}
}

func TestLineDevice(t *testing.T) {
	e := build(t, rigOver("serial:///tmp/port", "field: 1", "field: 0, scale: 0.5", ""), integrator, Options{})
	writes := 0
	e.OnWrite = func(int) { writes++ }
	c := e.Links[0].Connect()
	wait(e, 100*time.Millisecond)
	if lines := string(received(c)); lines != strings.Repeat("0,5\r\n", 19) {
		t.Errorf("ten periods gave %q", lines)
	}
	c.Send([]byte("4@7\n4@7\n"))
	wait(e, 10*time.Millisecond)
	if lines := string(received(c)); strings.Count(lines, "ok@7\r\n") != 2 || e.Command(0) != 2 || writes != 1 {
		t.Errorf("a command and its heartbeat gave %q, %d writes and the value %g", lines, writes, e.Command(0))
	}
	e.Reboot(0, time.Second)
	c.Send([]byte("4@8\n"))
	wait(e, time.Second+4*time.Millisecond)
	if lines := string(received(c)); !e.Safe() || strings.Contains(lines, "ok") || !strings.Contains(lines, "tacet emulator") {
		t.Errorf("a reboot gave %q", lines)
	}
}

func TestUnstablePlantIsHeldWhileNothingControlsIt(t *testing.T) {
	e := buildBundled(t, "pendulum", Options{Attend: true})
	c := e.Links[0].Connect()
	poll := func(span time.Duration) {
		for end := e.Now() + span; e.Now() < end; wait(e, 10*time.Millisecond) {
			ask(t, c, "04 0000 0003")
		}
	}
	expect := func(when string, held bool) {
		t.Helper()
		if e.Plant.Held() != held || (e.Truth(0) == 0.1) != held {
			t.Fatalf("%s: held is %v at the angle %g", when, e.Plant.Held(), e.Truth(0))
		}
	}
	ask(t, c, "06 0000 0000")
	poll(5 * time.Second)
	expect("after the safe value", true)

	ask(t, c, "06 0000 0001")
	poll(3 * time.Second)
	expect("under a bad controller", false)

	ask(t, c, "06 0000 0000")
	poll(time.Second)
	expect("after a stop", true)

	ask(t, c, "06 0000 0001")
	wait(e, 3*time.Second)
	expect("after the master died", true)
}

func TestStablePlantIsPutBackOnlyWhenItsMasterHasGone(t *testing.T) {
	e := build(t, modbusRig("modbus-tcp://127.0.0.1", ""), integrator, Options{Attend: true})
	c := e.Links[0].Connect()
	ask(t, c, "06 0000 0001")
	wait(e, time.Second)
	for range 10 { // an experiment may dwell at the safe value
		ask(t, c, "06 0000 0000")
		wait(e, time.Second/2)
	}
	if x := e.Truth(0); math.Abs(x-6) > 1e-9 {
		t.Fatalf("x is %g while the master is there, want 6", x)
	}
	c.Close()
	if wait(e, 200*time.Millisecond); e.Truth(0) != 5 {
		t.Errorf("x is %g after the master has hung up, want 5", e.Truth(0))
	}
}

func TestAMeasuredDisturbanceIsThePlantsStateOfThatName(t *testing.T) {
	const disturbances = "measured_disturbances: [{name: wind, region: 9, read: {input_register: 1, type: int16}}, " +
		"{name: sun, nominal: 3, region: 9, read: {input_register: 2, type: int16}}], "
	const plant = "{states: [{name: wind, rate: 0, start: 7}, {name: y, rate: u, start: 5}, {name: hidden, rate: 0}], inputs: [{name: u}]}"
	e := build(t, modbusRig("modbus-tcp://127.0.0.1:1", disturbances), plant, Options{})
	if got := ask(t, e.Links[0].Connect(), "04 0000 0003"); got != "0406000500070003" {
		t.Errorf("x, wind and sun read %s", got)
	}
}

func TestCommandWordsStatusBitsAndValidRanges(t *testing.T) {
	const safety = "safety: {enables: [{name: run, write: {holding_register: 8}, on_value: 1, off_value: 5}], interlocks: [" +
		"{name: ready, read: {input_register: 5, bit: 9}}, {name: fine, read: {input_register: 5, bit: 3}, invert: true}]}, "
	e := build(t, rigOver("modbus-tcp://127.0.0.1:1", "input_register: 0, type: int16, valid: [-4, 20]", "holding_register: 0, type: int16", safety),
		integrator, Options{})
	c := e.Links[0].Connect()
	expect := func(request, want string) {
		t.Helper()
		if got := ask(t, c, request); got != want {
			t.Errorf("%s gave %s, want %s", request, got, want)
		}
	}
	for _, step := range [][2]string{{"0000", "0005"}, {"0001", "0001"}, {"0000", "0001"}, {"0005", "0005"}} {
		ask(t, c, "06 0008 "+step[0])
		expect("03 0008 0001", "0302"+step[1])
	}
	expect("04 0005 0001", "04020200")
	e.SetInterlock(1, false)
	expect("04 0005 0001", "04020208")
	e.Force(0, math.NaN())
	expect("04 0000 0001", "0402fffb")
}
