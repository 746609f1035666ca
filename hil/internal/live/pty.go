package live

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"

	"tacet/hil/internal/emulator"
)

// probeEvery is how often a pty that nobody has open is looked at. Opening one wakes no poll on its master.
const probeEvery = 5 * time.Millisecond

// terminal is a serial port: a pty, and a symbolic link to it at the port's path.
type terminal struct {
	link   *emulator.Link
	path   string
	master *os.File // nil while the port is unplugged
	fd     int
	slave  string
	client *stream // nil while nobody has the port open
}

func openTerminal(link *emulator.Link, path string) (endpoint, error) {
	t := &terminal{link: link, path: path}
	return t, t.plug()
}

func (t *terminal) address() string { return t.path }

func (t *terminal) plug() error {
	err := clearStaleLink(t.path)
	if err == nil {
		err = t.makePty()
	}
	if err != nil {
		return fmt.Errorf("cannot play %s: %w", strings.Join(t.link.Devices, " and "), err)
	}
	return nil
}

func (t *terminal) makePty() error {
	master, slave, err := pty.Open()
	if err != nil {
		return fmt.Errorf("making a pty: %w", err)
	}
	fd := int(master.Fd())
	_, err = term.MakeRaw(int(slave.Fd())) // a fresh pty would echo
	if err = errors.Join(err, slave.Close(), unix.SetNonblock(fd, true)); err == nil {
		err = makeLink(t.path, slave.Name())
	}
	if err != nil {
		return errors.Join(err, master.Close())
	}
	t.master, t.fd, t.slave = master, fd, slave.Name()
	return nil
}

func (t *terminal) watch(set *pollSet) error {
	if err := t.settle(); err != nil || t.master == nil {
		return err
	}
	if t.client == nil && t.inUse() {
		t.client = &stream{fd: t.fd, conn: t.link.Connect()}
	}
	if t.client == nil {
		set.wakeBy(set.now + probeEvery)
	} else {
		t.client.watch(set)
	}
	return nil
}

// settle makes the pty follow the link, which a scenario may unplug.
func (t *terminal) settle() error {
	unplug := !t.link.Up() || t.client != nil && t.client.conn.Broken()
	if t.client != nil && t.client.ended {
		t.dropClient()
		unplug = unplug || !t.unlock()
	}
	if unplug {
		if err := t.close(); err != nil {
			return err
		}
	}
	if t.master == nil && t.link.Up() {
		return t.plug()
	}
	return nil
}

// inUse reports whether someone has the port open, or has left bytes in it.
func (t *terminal) inUse() bool {
	fds := []unix.PollFd{{Fd: int32(t.fd), Events: unix.POLLIN}}
	_, err := unix.Poll(fds, 0)
	return err == nil && (fds[0].Revents&unix.POLLHUP == 0 || fds[0].Revents&unix.POLLIN != 0)
}

// unlock clears the exclusive flag, which a real port sheds when its user is killed and a pty keeps.
// Only root gets past the flag to clear it. For anyone else unlock fails, and the pty has to be replaced.
func (t *terminal) unlock() bool {
	if t.inUse() {
		return true // the flag is the next user's
	}
	fd, err := unix.Open(t.slave, unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return t.inUse()
	}
	return errors.Join(unix.IoctlSetInt(fd, unix.TIOCNXCL, 0), unix.Close(fd)) == nil
}

func (t *terminal) dropClient() {
	if t.client != nil {
		t.client.conn.Close()
		t.client = nil
	}
}

func (t *terminal) close() error {
	if t.dropClient(); t.master == nil {
		return nil
	}
	err := errors.Join(removeLink(t.path, t.slave), t.master.Close())
	t.master = nil
	return err
}
