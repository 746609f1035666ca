// Package host implements wire.System on Linux.
//
// Every method but Close may run on a locked SCHED_FIFO thread with the collector off. They make raw system
// calls only, because a real-time thread that returns from an ordinary one can spin behind a thread of lower
// priority. What may block or allocate (resolving a name, opening or closing a serial port) goes to a worker.
package host

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"tacet/internal/rig"
	"tacet/io/wire"
)

// System is the machine's clock, sockets and serial ports.
type System struct {
	polled  [wire.MaxPorts]unix.PollFd
	sockets []*socket
	serials []*serialPort
}

// New returns a system with no ports. Close it after the bus that uses it.
func New() (*System, error) {
	var now unix.Timespec
	if err := unix.ClockGettime(unix.CLOCK_MONOTONIC, &now); err != nil {
		return nil, err
	}
	return &System{}, nil
}

// Now reads CLOCK_MONOTONIC, so its values can be compared between processes.
func Now() time.Duration { return clockAtStart + time.Since(start) }

var start, clockAtStart = calibrate()

// calibrate ties Go's clock, which is read without a system call, to the kernel's. The result is ahead by a
// fraction of a microsecond and never behind, so that a sleep does not seem to end early.
func calibrate() (time.Time, time.Duration) {
	start := time.Now()
	offset := time.Duration(1<<63 - 1)
	for range 16 {
		var now unix.Timespec
		elapsed := time.Since(start)
		_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &now) // New reports a failure
		offset = min(offset, time.Duration(now.Nano())-elapsed)
	}
	return start, offset
}

// Now implements wire.System.
func (*System) Now() time.Duration { return Now() }

// SleepUntil implements wire.System.
func (*System) SleepUntil(t time.Duration) {
	until := unix.NsecToTimespec(int64(t))
	for Now() < t { // a signal ends the sleep early
		_, _, _ = unix.RawSyscall6(unix.SYS_CLOCK_NANOSLEEP, unix.CLOCK_MONOTONIC, unix.TIMER_ABSTIME,
			uintptr(unsafe.Pointer(&until)), 0, 0, 0)
	}
}

// Port implements wire.System.
func (s *System) Port(device *rig.Device) wire.Port {
	if device.OverTCP() {
		port := newSocket(device.Address)
		s.sockets = append(s.sockets, port)
		return port
	}
	port := newSerialPort(device)
	s.serials = append(s.serials, port)
	return port
}

// Wait implements wire.System, for ports that this system made.
func (s *System) Wait(ports []wire.Port, deadline time.Duration) (ready uint64) {
	for i, port := range ports {
		switch port := port.(type) {
		case *socket:
			s.polled[i] = port.interest()
		case *serialPort:
			s.polled[i] = port.interest()
		}
	}
	for {
		timeout := unix.NsecToTimespec(int64(max(deadline-Now(), 0)))
		_, _, errno := unix.RawSyscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(&s.polled)), uintptr(len(ports)),
			uintptr(unsafe.Pointer(&timeout)), 0, 0, 0)
		if errno == 0 {
			break
		}
		if errno != unix.EINTR { // out of memory: let the caller try every port, without spinning
			s.SleepUntil(min(deadline, Now()+time.Millisecond))
			return ^uint64(0)
		}
	}
	for i := range ports {
		if s.polled[i].Revents != 0 {
			ready |= 1 << i
		}
	}
	return ready
}

// Close releases every port. It waits briefly for serial ports to be unlocked, and never for a stuck driver.
func (s *System) Close() {
	var workers []*worker
	for _, port := range s.sockets {
		port.Close()
		if port.resolver != nil {
			port.resolver.stop()
		}
	}
	for _, port := range s.serials {
		port.Close()
		port.worker.stop()
		workers = append(workers, port.worker)
	}
	s.sockets, s.serials = nil, nil
	for deadline := Now() + 2*drainLimit; len(workers) > 0 && Now() < deadline; {
		if workers[0].exited.Load() {
			workers = workers[1:]
		} else {
			time.Sleep(time.Millisecond)
		}
	}
}
