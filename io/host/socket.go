package host

import (
	"unsafe"

	"golang.org/x/sys/unix"

	"tacet/io/wire"
)

// socket is a TCP connection.
type socket struct {
	fd        int
	connected bool
	addresses []address
	turn      int       // which address to try
	resolver  *resolver // nil when the host is a literal address
}

func newSocket(hostPort string) *socket {
	s := &socket{fd: closed}
	s.addresses, s.resolver = locate(hostPort)
	return s
}

func (s *socket) Open() (bool, error) {
	if s.fd == closed {
		if s.resolver != nil {
			s.addresses = s.resolver.latest(s.addresses, s.turn >= len(s.addresses))
			if len(s.addresses) == 0 && s.resolver.busy {
				return false, nil
			}
		}
		if len(s.addresses) == 0 {
			return false, wire.ErrUnknownHost
		}
		s.turn %= len(s.addresses)
		if err := s.create(); err != nil {
			return false, err
		}
	}
	// Repeating the call gives the outcome of the attempt that the first one began.
	to := &s.addresses[s.turn]
	_, _, errno := unix.RawSyscall(unix.SYS_CONNECT, uintptr(s.fd), uintptr(unsafe.Pointer(&to.raw)), to.size)
	switch errno {
	case unix.EINPROGRESS, unix.EALREADY, unix.EINTR:
		return false, nil
	case 0, unix.EISCONN:
		if s.boundTo(to) {
			return false, unix.ECONNREFUSED
		}
		s.connected = true
		return true, nil
	default:
		return false, errno
	}
}

func (s *socket) create() error {
	fd, _, errno := unix.RawSyscall(unix.SYS_SOCKET, uintptr(s.addresses[s.turn].raw.Family),
		unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if errno != 0 {
		s.turn++
		return errno
	}
	s.fd = int(fd)
	setOption(s.fd, unix.IPPROTO_TCP, unix.TCP_NODELAY, int32(1))
	// Without this the kernel goes on sending after a close or a kill, and an old command could land on top
	// of the safe values when the link returns.
	setOption(s.fd, unix.SOL_SOCKET, unix.SO_LINGER, unix.Linger{Onoff: 1})
	return nil
}

// boundTo detects a socket that has connected to itself, as one that redials an idle local port sooner or later does.
func (s *socket) boundTo(to *address) bool {
	var local unix.RawSockaddrInet6
	size := uint32(unix.SizeofSockaddrInet6)
	_, _, _ = unix.RawSyscall(unix.SYS_GETSOCKNAME, uintptr(s.fd), uintptr(unsafe.Pointer(&local)), uintptr(unsafe.Pointer(&size)))
	return local == to.raw
}

func (s *socket) Read(p []byte) (int, error) { return transfer(unix.SYS_RECVFROM, s.fd, p, 0) }

func (s *socket) Write(p []byte) (int, error) {
	return transfer(unix.SYS_SENDTO, s.fd, p, unix.MSG_NOSIGNAL)
}

func (s *socket) Acknowledge() { setOption(s.fd, unix.IPPROTO_TCP, unix.TCP_QUICKACK, int32(1)) }

func (s *socket) Close() {
	if s.fd == closed {
		return
	}
	if !s.connected {
		s.turn++
	} else if unsent(s.fd) == 0 {
		setOption(s.fd, unix.SOL_SOCKET, unix.SO_LINGER, unix.Linger{}) // nothing to discard, so part politely
	}
	_, _, _ = unix.RawSyscall(unix.SYS_CLOSE, uintptr(s.fd), 0, 0)
	s.fd, s.connected = closed, false
}

func (s *socket) interest() unix.PollFd {
	switch {
	case s.connected:
		return unix.PollFd{Fd: int32(s.fd), Events: unix.POLLIN}
	case s.fd == closed && s.resolver != nil && s.resolver.busy:
		return s.resolver.interest()
	default:
		return unix.PollFd{Fd: int32(s.fd), Events: unix.POLLOUT}
	}
}
