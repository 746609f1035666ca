package live

import (
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"tacet/hil/internal/emulator"
)

// pollSet is what one wait is for: some descriptors, and a deadline on the emulator's clock.
type pollSet struct {
	fds           []unix.PollFd
	handlers      []func()
	now, deadline time.Duration
	buffer        [4096]byte // work space for whoever moves bytes
}

func (p *pollSet) reset(now, deadline time.Duration) {
	p.fds, p.handlers, p.now, p.deadline = p.fds[:0], p.handlers[:0], now, deadline
}

func (p *pollSet) add(fd int, readable func()) {
	p.fds = append(p.fds, unix.PollFd{Fd: int32(fd), Events: unix.POLLIN})
	p.handlers = append(p.handlers, readable)
}

func (p *pollSet) wakeBy(t time.Duration) { p.deadline = min(p.deadline, t) }

func (p *pollSet) wait(now time.Duration) error {
	timeout := unix.NsecToTimespec(int64(min(max(p.deadline-now, 0), time.Second)))
	if _, err := unix.Ppoll(p.fds, &timeout, nil); err != nil && !errors.Is(err, unix.EINTR) {
		return fmt.Errorf("the emulator's wait failed: %w", err)
	}
	return nil
}

func (p *pollSet) dispatch() {
	for i, fd := range p.fds {
		if fd.Revents != 0 {
			p.handlers[i]()
		}
	}
}

// stream joins a descriptor that never blocks to one of the emulator's connections.
type stream struct {
	fd       int
	conn     *emulator.Conn
	ended    bool // the master has hung up
	readable func()
}

// watch writes what has reached the master. What does not fit is lost, as on a line that nobody reads.
func (s *stream) watch(set *pollSet) {
	for n := s.conn.Receive(set.buffer[:]); n > 0; n = s.conn.Receive(set.buffer[:]) {
		_, _ = unix.Write(s.fd, set.buffer[:n]) // a hang-up shows in the next read
	}
	if s.readable == nil {
		s.readable = func() { s.read(set.buffer[:]) }
	}
	set.add(s.fd, s.readable)
	set.wakeBy(s.conn.Due())
}

func (s *stream) read(buffer []byte) {
	switch n, err := unix.Read(s.fd, buffer); {
	case n > 0:
		s.conn.Send(buffer[:n])
	case !errors.Is(err, unix.EAGAIN) && !errors.Is(err, unix.EINTR):
		s.ended = true
	}
}
