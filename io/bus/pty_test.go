package bus_test

import (
	"io"
	"os"
	"testing"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// newPty returns the device's end of a raw pseudo-terminal, the path of the other, and a way to unplug it.
func newPty(t testing.TB) (device *os.File, path string, unplug func()) {
	t.Helper()
	master, slave, err := pty.Open() // the slave stays open, or reading the master would fail between users
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = master.Close() }()
	if _, err := term.MakeRaw(int(slave.Fd())); err != nil {
		t.Fatal(err)
	}
	// A descriptor that does not block lets Close interrupt a Read.
	fd, err := unix.FcntlInt(master.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err == nil {
		err = unix.SetNonblock(fd, true)
	}
	if err != nil {
		t.Fatal(err)
	}
	device = os.NewFile(uintptr(fd), "pty")
	unplug = func() { _, _ = device.Close(), slave.Close() }
	t.Cleanup(unplug)
	return device, slave.Name(), unplug
}

// nullModem returns the paths of two serial ports that are wired to each other.
func nullModem(t testing.TB) (a, b string) {
	t.Helper()
	left, a, _ := newPty(t)
	right, b, _ := newPty(t)
	go func() { _, _ = io.Copy(left, right) }()
	go func() { _, _ = io.Copy(right, left) }()
	return a, b
}
