package host

import (
	"io"
	"unsafe"

	"golang.org/x/sys/unix"
)

// closed is the descriptor of something that is not open. Polling ignores it.
const closed = -1

// transfer makes a read, write or send on a descriptor that does not block. A full or empty buffer gives 0 and nil.
func transfer(call uintptr, fd int, p []byte, flags uintptr) (int, error) {
	for len(p) > 0 {
		n, _, errno := unix.RawSyscall6(call, uintptr(fd), uintptr(unsafe.Pointer(&p[0])), uintptr(len(p)), flags, 0, 0)
		switch {
		case errno == unix.EINTR:
		case errno == unix.EAGAIN:
			return 0, nil
		case errno != 0:
			return 0, errno // numbers below 256 become an error without allocating
		case n == 0:
			return 0, io.EOF
		default:
			return int(n), nil
		}
	}
	return 0, nil
}

func setOption[T any](fd, level, name int, value T) {
	// These options only tune a socket, which works without them.
	_, _, _ = unix.RawSyscall6(unix.SYS_SETSOCKOPT, uintptr(fd), uintptr(level), uintptr(name),
		uintptr(unsafe.Pointer(&value)), unsafe.Sizeof(value), 0)
}

// unsent returns how many bytes have not yet left a serial port, or been acknowledged on a socket.
func unsent(fd int) int32 {
	var n int32
	_, _, _ = unix.RawSyscall(unix.SYS_IOCTL, uintptr(fd), unix.TIOCOUTQ, uintptr(unsafe.Pointer(&n)))
	return n
}
