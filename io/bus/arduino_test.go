package bus_test

import (
	"encoding/binary"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"tacet/internal/rig"
	"tacet/internal/testkit"
	"tacet/io/bus"
)

const arduinoCore = "/usr/share/arduino/hardware/arduino/avr"

func build(t *testing.T, dir, program string, args ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", program, err, out)
	}
}

func needFile(t *testing.T, path, debianPackage string) {
	t.Helper()
	if _, err := os.Stat(path); err != nil {
		testkit.Missing(t, path+" is not installed (Debian package "+debianPackage+")")
	}
}

// buildSketches leaves NAME.elf for each sketch, given by its arguments to the compiler, and the simulator, in a folder.
func buildSketches(t *testing.T, sketches map[string][]string) (dir string) {
	t.Helper()
	avr, native := testkit.Peer(t, "avr-gcc", "gcc-avr"), testkit.Peer(t, "cc", "gcc")
	needFile(t, arduinoCore, "arduino-core-avr")
	needFile(t, "/usr/include/simavr/sim_avr.h", "libsimavr-dev")
	dir, root := t.TempDir(), testkit.Root(t)
	flags := []string{
		"-mmcu=atmega328p", "-DF_CPU=16000000L", "-Os", "-ffunction-sections", "-fdata-sections",
		"-DDECIMAL_DIG=9", // Debian's compiler lacks it
		"-I" + arduinoCore + "/cores/arduino", "-I" + arduinoCore + "/variants/standard",
	}
	compile := func(extra []string, files ...string) {
		args := slices.Concat(flags, extra, []string{"-c"})
		for _, file := range files {
			args = append(args, arduinoCore+"/cores/arduino/"+file)
		}
		build(t, dir, avr, args...)
	}
	cxx := []string{"-std=gnu++11", "-fno-exceptions", "-fno-threadsafe-statics"}
	compile(nil, "wiring.c", "wiring_analog.c", "wiring_digital.c", "hooks.c")
	compile(cxx, "main.cpp", "HardwareSerial.cpp", "HardwareSerial0.cpp", "Print.cpp", "Stream.cpp", "WString.cpp", "abi.cpp")
	objects, _ := filepath.Glob(dir + "/*.o")
	for name, arguments := range sketches {
		build(t, dir, avr, slices.Concat(flags, cxx, objects, []string{
			"-Wall", "-Werror", "-Wl,--gc-sections", "-o", name + ".elf", "-include", "Arduino.h", "-x", "c++",
		}, arguments, []string{"-lm"})...)
	}
	build(t, dir, native, "-o", "board", filepath.Join(root, "io/bus/testdata/simavr_board.c"), "-lsimavr", "-lelf")
	return dir
}

// uno is a simulated board on a cable. It runs in the world's time, so a loaded machine changes nothing.
type uno struct {
	*cable
	t          *testing.T
	to         io.Writer
	from       io.Reader
	queued     []byte
	millivolts [2]uint16
	duty       byte
	enabled    bool
}

func startUno(t *testing.T, dir, name string, r *rig.Rig) (*uno, *loop) {
	t.Helper()
	w := newWorld()
	u := &uno{cable: w.cable(r.Devices[0].Address), t: t, millivolts: [2]uint16{1000, 4000}}
	cmd := exec.CommandContext(t.Context(), filepath.Join(dir, "board"), filepath.Join(dir, name+".elf"))
	u.to, _ = cmd.StdinPipe() // Start reports a failure
	u.from, _ = cmd.StdoutPipe()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() })
	u.onWrite = func(frame []byte) { u.queued = append(u.queued, frame...) }
	w.at(w.now, u.step)
	return u, open(t, r, w, bus.ReadWrite)
}

func (u *uno) step() {
	const step, bytesPerStep = 250 * us, 2
	n := min(len(u.queued), bytesPerStep)
	message, _ := binary.Append(nil, binary.LittleEndian, u.millivolts)
	_, err := u.to.Write(append(append(message, byte(n)), u.queued[:n]...))
	u.queued = u.queued[n:]
	var head [3]byte
	if _, readErr := io.ReadFull(u.from, head[:]); err != nil || readErr != nil {
		u.t.Fatal("the simulator stopped: ", err, readErr)
	}
	text := make([]byte, head[2])
	if _, err := io.ReadFull(u.from, text); err != nil {
		u.t.Fatal(err)
	}
	u.duty, u.enabled = head[0], head[1] != 0
	u.send(u.now+step, text)
	u.at(u.now+step, u.step)
}

func (u *uno) expect(when string, duty byte, enabled bool) {
	u.t.Helper()
	if u.duty != duty || u.enabled != enabled {
		u.t.Fatalf("%s the duty is %d and the enable %v, want %d and %v", when, u.duty, u.enabled, duty, enabled)
	}
}

func (u *uno) expectReadings(l *loop) {
	u.t.Helper()
	u.millivolts[0] += 500
	if fresh := l.run(100*ms, nil); fresh < 9 {
		u.t.Fatalf("%d fresh readings: %s", fresh, l.problem())
	}
	for i, volts := range l.tick().Values {
		if want := float64(u.millivolts[i]) / 1000; math.Abs(volts-want) > 0.01 {
			u.t.Fatalf("A%d reads %v V, want %v", i, volts, want)
		}
	}
}

func TestTheSketchesUnderSimavr(t *testing.T) {
	if testing.Short() {
		t.Skip("building the Arduino core takes seconds")
	}
	hanging := filepath.Join(testkit.Root(t), "io/bus/testdata/hanging.ino")
	dir := buildSketches(t, map[string][]string{
		"reference": {sketch(t, "reference")}, "minimal": {sketch(t, "minimal")},
		"hanging-uno": {"-DARDUINO_AVR_UNO", hanging}, "hanging-pro-mini": {"-DARDUINO_AVR_PRO", hanging},
	})
	load := func() *rig.Rig {
		r, err := rig.Load("../arduino/reference/rig.yaml")
		if err != nil {
			t.Fatal(err)
		}
		return r
	}

	t.Run("minimal", func(t *testing.T) {
		r := load()
		r.Devices[0].Checksum, r.Safety.Enables = false, nil
		u, l := startUno(t, dir, "minimal", r)
		u.expectReadings(l)
		l.Write([]float64{0.4})
		l.flush()
		u.expect("after a command", 102, false)
		u.expectReadings(l)
	})

	// Only the Uno's bootloader is known to survive a watchdog's reset, so the others must not restart.
	for name, restarts := range map[string]bool{"hanging-uno": true, "hanging-pro-mini": false} {
		t.Run(name, func(t *testing.T) { hang(t, dir, name, load(), restarts) })
	}

	t.Run("reference", func(t *testing.T) {
		u, l := startUno(t, dir, "reference", load())
		u.expectReadings(l)
		l.Write([]float64{0.4})
		l.Enable(true)
		l.flush()
		u.expect("after a command", 102, true)

		writes := l.Health()[0].Writes
		u.onWrite([]byte("255,1@9*0000\n255,1\n" + checked("255@9") + checked("255,1,1@9") + string(make([]byte, 99)) + "\n"))
		l.run(600*ms, func(*bus.Readings) { u.expect("under bad commands and heartbeats", 102, true) })
		if u.expectReadings(l); l.Health()[0].Writes > writes+1 {
			t.Errorf("%+v", l.Health()[0])
		}

		u.SleepUntil(u.now + 180*ms) // the host goes quiet
		u.expect("before the watchdog is due", 102, true)
		u.SleepUntil(u.now + 80*ms)
		u.expect("after it", 0, false)
		l.run(50*ms, nil)
		u.expect("once the host is back", 102, true)

		l.WriteSafe()
		if !l.Flush(u.now + 10*ms) {
			t.Error(l.problem())
		}
		u.expect("after a stop", 0, false)
	})
}

func hang(t *testing.T, dir, name string, r *rig.Rig, restarts bool) {
	u, l := startUno(t, dir, name, r)
	l.Write([]float64{0.4})
	l.Enable(true)
	l.flush()
	u.millivolts[0] = 5000
	u.SleepUntil(u.now + 400*ms)
	u.expect("while it hangs", 102, true)
	u.millivolts[0] = 1000
	u.SleepUntil(u.now + 800*ms)
	u.expect("after the watchdog", 0, false)
	l.run(50*ms, nil) // for the lines from before
	if fresh := l.run(100*ms, nil); fresh > 0 != restarts {
		t.Errorf("%d readings afterwards", fresh)
	}
}

func sketch(t *testing.T, name string) string {
	return filepath.Join(testkit.Root(t), "io/arduino", name, name+".ino")
}

func TestTheSketchesOnOtherBoards(t *testing.T) {
	avr := testkit.Peer(t, "avr-gcc", "gcc-avr")
	needFile(t, arduinoCore, "arduino-core-avr")
	for _, c := range []struct{ sketch, chip, variant, more, says string }{
		{"reference", "atmega32u4", "leonardo", "-DUSB_VID=1", ""},
		{"reference", "atmega2560", "mega", "-DMEGA", ""},
		{"reference", "atmega8", "standard", "-DOLD", "no hardware watchdog"},
		{"reference", "atmega328p", "standard", "-DESP32", "ESP32's flash"},
		{"minimal", "atmega328p", "standard", "-DESP32", "ESP32's flash"},
	} {
		out, err := exec.CommandContext(t.Context(), avr, "-mmcu="+c.chip, c.more, "-DF_CPU=16000000L", "-std=gnu++11", "-Os", "-fsyntax-only",
			"-I"+arduinoCore+"/cores/arduino", "-I"+arduinoCore+"/variants/"+c.variant, "-include", "Arduino.h", "-x", "c++", sketch(t, c.sketch),
		).CombinedOutput()
		if !strings.Contains(string(out), c.says) || c.says == "" && len(out) > 0 || (err != nil) != (c.more == "-DESP32") {
			t.Errorf("%+v: %v\n%s", c, err, out)
		}
	}
}
