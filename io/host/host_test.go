package host

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/creack/pty"
	"go.uber.org/goleak"
	"golang.org/x/sys/unix"

	"tacet/internal/rig"
	"tacet/internal/testkit"
	"tacet/io/wire"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// tester has one port on a system.
type tester struct {
	*System
	wire.Port
	t     *testing.T
	ports []wire.Port
}

func newTester(t *testing.T, transport rig.Transport, address string) *tester {
	t.Helper()
	sys, err := New()
	check(t, err)
	t.Cleanup(sys.Close)
	port := sys.Port(&rig.Device{Endpoint: rig.Endpoint{Transport: transport, Address: address, Baud: 115200, Parity: "even", StopBits: 2}})
	return &tester{sys, port, t, []wire.Port{port}}
}

// wait yields, since AllocsPerRun leaves a worker no processor of its own.
func (x *tester) wait() {
	for deadline := Now() + 20*time.Second; x.Wait(x.ports, Now()+100*time.Microsecond) == 0; runtime.Gosched() {
		if Now() > deadline {
			x.t.Fatal("the port never became ready")
		}
	}
}

func (x *tester) open() error {
	for {
		if open, err := x.Open(); open || err != nil {
			return err
		}
		x.wait()
	}
}

func (x *tester) expectNoAllocation(f func()) {
	x.t.Helper()
	if n := testing.AllocsPerRun(20, f); n > 0 {
		x.t.Errorf("%v allocations", n)
	}
}

// exchange sends a byte each way, between the port and a descriptor that blocks.
func (x *tester) exchange(far int, buffer []byte) {
	n, err := x.Read(buffer)
	check(x.t, err)
	_, err = x.Write(buffer[:1])
	check(x.t, err)
	for _, call := range [...]uintptr{unix.SYS_READ, unix.SYS_WRITE} {
		_, err = transfer(call, far, buffer[:1], 0)
		check(x.t, err)
	}
	x.wait()
	if m, err := x.Read(buffer); n != 0 || m != 1 || err != nil {
		x.t.Fatalf("read %d and then %d bytes: %v", n, m, err)
	}
	x.SleepUntil(Now() + time.Microsecond)
}

func expectCloseOnExec(t *testing.T, fds ...int) {
	t.Helper()
	for _, fd := range fds {
		if flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0); err != nil || flags&unix.FD_CLOEXEC == 0 {
			t.Errorf("descriptor %d would be inherited: %v", fd, err)
		}
	}
}

func TestASocketsWholeLifeDoesNotAllocate(t *testing.T) {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	check(t, err)
	defer func() { _ = listener.Close() }()
	file, err := listener.File()
	check(t, err)
	defer func() { _ = file.Close() }()
	check(t, unix.SetNonblock(int(file.Fd()), false))

	x, buffer := newTester(t, rig.ModbusTCP, listener.Addr().String()), make([]byte, 8)
	x.expectNoAllocation(func() {
		check(t, x.open())
		expectCloseOnExec(t, x.sockets[0].fd)
		far, _, errno := unix.Syscall6(unix.SYS_ACCEPT4, file.Fd(), 0, 0, unix.SOCK_CLOEXEC, 0, 0)
		if errno != 0 {
			t.Fatal(errno)
		}
		x.exchange(int(far), buffer)
		check(t, unix.Close(int(far)))
		x.wait()
		if _, err := x.Read(buffer); err == nil {
			t.Fatal("the close went unnoticed")
		}
		x.Port.Close()
	})
}

func TestFailingToOpenDoesNotAllocate(t *testing.T) {
	for want, x := range map[error]*tester{
		unix.ECONNREFUSED: newTester(t, rig.ModbusTCP, fmt.Sprint("127.0.0.1:", testkit.FreePort(t))),
		unix.ENOENT:       newTester(t, rig.Serial, filepath.Join(t.TempDir(), "absent")),
		wire.ErrNotSerial: newTester(t, rig.Serial, "/dev/null"),
	} {
		x.expectNoAllocation(func() {
			if err := x.open(); !errors.Is(err, want) {
				t.Fatalf("%v, want %v", err, want)
			}
			x.Port.Close()
		})
	}
}

func TestASerialPortIsSetUpReadBackAndUsedWithoutAllocating(t *testing.T) {
	master, slave, err := pty.Open()
	check(t, err)
	defer func() { _ = master.Close() }()
	defer func() { _ = slave.Close() }()
	check(t, unix.SetNonblock(int(master.Fd()), false))

	x, buffer := newTester(t, rig.ModbusRTU, slave.Name()), make([]byte, 8)
	check(t, x.open())
	port := x.serials[0]
	expectCloseOnExec(t, port.fd, port.worker.wake, port.worker.done)
	if got, _ := x.Settings(slave.Name()); got != (Settings{Baud: port.terminal.device.Baud, Parity: "none", StopBits: 2, Pseudo: true}) {
		t.Errorf("%+v, though a pty drops parity", got)
	}
	if err := (Settings{Parity: "none", StopBits: 2}).satisfy(&port.terminal.device.Endpoint); !errors.Is(err, wire.ErrSettings) {
		t.Error("a real port that dropped parity would open with ", err)
	}
	asked := &rig.Endpoint{Baud: 250000, Parity: "none", StopBits: 1}
	for baud, opens := range map[int]bool{9600: false, 230400: false, 245000: true, 250000: true} {
		if err := (Settings{Baud: baud, Parity: "none", StopBits: 1}).satisfy(asked); (err == nil) != opens {
			t.Errorf("a real port that runs at %d gives %v", baud, err)
		}
	}
	if exclusive, err := unix.IoctlGetInt(port.fd, unix.TIOCGEXCL); err == nil && exclusive != 0 {
		t.Error("the pty would stay locked after a kill")
	}
	x.expectNoAllocation(func() { x.exchange(int(master.Fd()), buffer) })
}

func TestASocketThatConnectsToItselfIsRefused(t *testing.T) {
	port := testkit.FreePort(t)
	x := newTester(t, rig.ModbusTCP, fmt.Sprint("127.0.0.1:", port))
	s := x.sockets[0]
	check(t, s.create())
	check(t, unix.Bind(s.fd, &unix.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}, Port: port}))
	if err := x.open(); !errors.Is(err, unix.ECONNREFUSED) {
		t.Error("opened with ", err)
	}
}

func TestEachAddressOfANameIsTriedInTurn(t *testing.T) {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	check(t, err)
	defer func() { _ = listener.Close() }()
	x := newTester(t, rig.ModbusTCP, listener.Addr().String())
	s := x.sockets[0]
	s.addresses = append([]address{newAddress(netip.MustParseAddr("127.0.0.1"), uint16(testkit.FreePort(t)))}, s.addresses...)
	if x.open() == nil {
		t.Fatal("the first address answered")
	}
	x.Port.Close()
	check(t, x.open())
}

func TestTheClockIsTheKernels(t *testing.T) {
	var before, after unix.Timespec
	check(t, unix.ClockGettime(unix.CLOCK_MONOTONIC, &before))
	now := Now()
	check(t, unix.ClockGettime(unix.CLOCK_MONOTONIC, &after))
	if int64(now) < before.Nano() || int64(now-10*time.Millisecond) > after.Nano() {
		t.Errorf("%d is not between %d and %d", now, before.Nano(), after.Nano())
	}
}

func TestTheRateIsReadAsTheKernelReadsIt(t *testing.T) {
	for code, want := range map[uint32]int{unix.B9600: 9600, unix.B38400: 38400, unix.B57600: 57600, unix.B4000000: 4000000, unix.BOTHER: 250000} {
		if got := readBack(&unix.Termios{Cflag: code | unix.CS8, Ospeed: 250000}, &unix.Stat_t{}).Baud; got != want {
			t.Errorf("code %o reads as %d, want %d", code, got, want)
		}
	}
}
