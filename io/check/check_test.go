package check

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/creack/pty"
	"github.com/google/go-cmp/cmp"
	"github.com/simonvetter/modbus"

	"tacet/internal/rig"
	"tacet/internal/testkit"
	"tacet/io/bus"
)

// plc serves 1.5 as a float32 with swapped words and then a NaN. Only holding register 0 exists.
type plc struct {
	modbus.RequestHandler
	latency time.Duration
	writes  atomic.Int32
}

func (p *plc) HandleInputRegisters(r *modbus.InputRegistersRequest) ([]uint16, error) {
	time.Sleep(p.latency)
	if registers := []uint16{0, 0x3FC0, 0, 0x7FC0}; int(r.Addr+r.Quantity) <= len(registers) {
		return registers[r.Addr:][:r.Quantity], nil
	}
	return nil, modbus.ErrIllegalDataAddress
}

func (p *plc) HandleHoldingRegisters(r *modbus.HoldingRegistersRequest) ([]uint16, error) {
	if r.IsWrite {
		p.writes.Add(1)
	}
	if r.Addr > 0 {
		return nil, modbus.ErrIllegalDataAddress
	}
	return []uint16{25}, nil
}

const rigText = `
name: test
period: %s
devices: {plc: {url: %q, heartbeat: {every: 1h, write: {holding_register: 9}}}}
states:
  - {name: x, unit: m, trip: [-2, 2], read: {type: float32, %s}}
  - {name: v, rate_of: x}
actuators:
  - {name: u, unit: N, limits: [-9, 9], safe: 0, write: {holding_register: 0, type: int16, scale: 0.1}}
  - {name: w, limits: [-9, 9], safe: 0, write: {holding_register: 5, type: int16}}
`

const goodPoint = "input_register: 0, order: CDAB"

func parse(t *testing.T, format string, args ...any) *rig.Rig {
	t.Helper()
	r, err := rig.Parse("rig.yaml", fmt.Appendf(nil, format, args...))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func run(t *testing.T, r *rig.Rig) *Report {
	t.Helper()
	report, err := Run(t.Context(), r, Options{Raw: true})
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func checkPLC(t *testing.T, latency time.Duration, period, point string) *Report {
	t.Helper()
	return checkPLCWith(t, rigText, latency, period, point)
}

func checkPLCWith(t *testing.T, text string, latency time.Duration, period, point string) *Report {
	t.Helper()
	device, address := &plc{latency: latency}, fmt.Sprint("tcp://127.0.0.1:", testkit.FreePort(t))
	server, err := modbus.NewServer(&modbus.ServerConfiguration{URL: address, Logger: log.New(io.Discard, "", 0)}, device)
	if err != nil || server.Start() != nil {
		t.Fatal("the server did not start: ", err)
	}
	defer func() { _ = server.Stop() }()
	report := run(t, parse(t, text, period, "modbus-"+address, point))
	if device.writes.Load() > 0 {
		t.Error("check wrote to the rig")
	}
	return report
}

func expect(t *testing.T, report *Report, level Level, subject string, words ...string) {
	t.Helper()
	if !slices.ContainsFunc(report.Verdicts, func(v Verdict) bool {
		text := fmt.Sprint(v)
		return v.Level == level && v.Subject == subject && !slices.ContainsFunc(words, func(w string) bool { return !strings.Contains(text, w) })
	}) || level == Fail && report.OK {
		var text strings.Builder
		report.Print(&text)
		t.Errorf("no %s on %s with %q in\n%s", level, subject, words, &text)
	}
}

func TestAHealthyRigPasses(t *testing.T) {
	report := checkPLC(t, 0, "5s", goodPoint)
	expect(t, report, Pass, "x", "1.5 m", "-2 to 2")
	expect(t, report, Pass, "u", "now holds 2.5 N")
	expect(t, report, Skip, "w", "could not be read back")
	expect(t, report, Pass, "period")
	expect(t, report, Pass, "delay")
	if diff := cmp.Diff(map[string]float64{"x": 1.5, "v": 0}, report.Readings); diff != "" || !report.OK || report.Devices["plc"].Samples == 0 {
		t.Errorf("%s%+v", diff, report)
	}
}

func TestWrongPointsAreShownUp(t *testing.T) {
	expect(t, checkPLC(t, 0, "5s", "input_register: 0"), Warn, "x", "wrong byte order", "0000 3FC0", "CDAB 1.5")
	expect(t, checkPLC(t, 0, "5s", goodPoint+", scale: 2"), Warn, "x", "trip at once")
	expect(t, checkPLC(t, 0, "5s", "input_register: 2, order: CDAB"), Fail, "x", "NaN")
	expect(t, checkPLC(t, 0, "5s", "input_register: 30001"), Fail, "plc", "illegal data address", "zero-based")
}

func TestRisksThatOnlyTheDeviceShowsAreWarnedOf(t *testing.T) {
	// Input register 1 and holding register 0 hold 0x3FC0 and 25.
	const words = "\nsafety:\n  enables: [{name: run, write: {holding_register: 0}}]\n" +
		"  interlocks: [{name: word, read: {input_register: 1}}, {name: bit, read: {input_register: 3, bit: 0}}]\n"
	text := strings.NewReplacer("holding_register: 0,", "holding_register: 6,", "trip: [-2, 2], ", "").Replace(rigText) + words
	report := checkPLCWith(t, text, 0, "5s", goodPoint+", valid: [-1, 1]")
	expect(t, report, Warn, "word", "0x3FC0", "neither 0 nor 1", "bit")
	expect(t, report, Warn, "bit", "interlock open")
	expect(t, report, Warn, "run", "on_value")
	expect(t, report, Warn, "rig file", "no trip on x")
	expect(t, report, Fail, "x", "1.5", "valid from -1 to 1")
}

func TestADeviceSlowerThanThePeriodFailsButIsRead(t *testing.T) {
	report := checkPLC(t, 150*time.Millisecond, "1ms", goodPoint)
	expect(t, report, Pass, "x", "1.5")
	expect(t, report, Fail, "period", "set period:")
	expect(t, report, Fail, "delay", "set delay:")
	expect(t, report, Warn, "stale_after", "would fault")
}

// At 9600 baud with parity a character takes 1.146 ms. The read is 17 of them, and each gap 3.5.
func TestTheBaudRateIsJudgedEvenWithoutTheDevice(t *testing.T) {
	report := run(t, parse(t, rigText, "20ms", "modbus-rtu://"+filepath.Join(t.TempDir(), "absent")+"?baud=9600&parity=even", goodPoint))
	expect(t, report, Fail, "plc", "no such file")
	expect(t, report, Skip, "x")
	expect(t, report, Fail, "period", "9600 baud", "27.5ms", "set period: 100ms")
}

func TestAStreamIsTimedAndItsPortReadBack(t *testing.T) {
	master, slave, err := pty.Open()
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = master.Close() }()
	defer func() { _ = slave.Close() }()
	go func() {
		for _, err := master.WriteString("\n"); err == nil; _, err = master.WriteString("1.0,2.0\n") {
			time.Sleep(20 * time.Millisecond)
		}
	}()
	report := run(t, parse(t, `
name: test
period: 1ms
devices: {board: {url: "serial://%s?parity=even"}}
states: [{name: x, read: {}}, {name: y, read: {}}]
actuators: [{name: u, limits: [0, 1], safe: 0, write: {}}]
`, slave.Name()))
	expect(t, report, Pass, "y", "2")
	expect(t, report, Warn, "board", "parity none", "asked for 115200, even")
	expect(t, report, Fail, "period", "send more often")
}

func TestSlowAdaptersAndTheMiniUARTAreNamed(t *testing.T) {
	root := t.TempDir()
	for path, text := range map[string]string{
		"ttyUSB0": "", "ttyS0": "",
		"bus/usb-serial/devices/ttyUSB0/latency_timer": "16\n",
		"class/tty/ttyS0/of_node/compatible":           "brcm,bcm2835-aux-uart\x00",
	} {
		path = filepath.Join(root, path)
		if os.MkdirAll(filepath.Dir(path), 0o700) != nil || os.WriteFile(path, []byte(text), 0o600) != nil {
			t.Fatal("cannot make ", path)
		}
	}
	if err := os.Symlink("ttyS0", filepath.Join(root, "serial0")); err != nil {
		t.Fatal(err)
	}
	c := checker{Report: &Report{}, sysfs: root}
	for _, name := range []string{"ttyUSB0", "serial0"} {
		d := rig.Device{Name: name, Endpoint: rig.Endpoint{Address: filepath.Join(root, name)}}
		c.checkPort(&d)
	}
	expect(t, c.Report, Warn, "ttyUSB0", "latency timer 16ms", "latency_timer")
	expect(t, c.Report, Warn, "ttyUSB0", "by-id")
	expect(t, c.Report, Warn, "serial0", "mini UART", "PL011")
}

func TestTroubleOnAWorkingLinkIsAWarning(t *testing.T) {
	c, d := checker{Report: &Report{}}, &rig.Device{Name: "plc"}
	c.checkErrors(d, bus.Health{Connects: 1}, bus.Health{Connects: 1, JunkBytes: 7, Echoes: true, Problem: bus.Problem{Kind: bus.Noise}})
	expect(t, c.Report, Warn, "plc", "7 stray bytes", "bias resistors")
	expect(t, c.Report, Warn, "plc", "echo: true")
}

func TestACancelledCheckEnds(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Run(ctx, parse(t, rigText, "1s", "modbus-rtu://"+filepath.Join(t.TempDir(), "absent"), goodPoint), Options{}); err == nil {
		t.Error("it gave a report")
	}
}
