package host

import (
	"sync/atomic"

	"golang.org/x/sys/unix"
)

// worker runs a job on its own goroutine, on request. The requester shares no lock or channel with it and
// makes only raw system calls. The job's data belongs to the worker from start until collect reports true.
type worker struct {
	err        error // why the worker could not be made
	wake, done int   // event descriptors
	busy       bool  // the requester's view

	requested, finished, stopping, exited atomic.Bool
}

// newWorker starts the goroutine, which calls last before it exits.
func newWorker(job, last func()) *worker {
	w := &worker{}
	if w.wake, w.err = unix.Eventfd(0, unix.EFD_CLOEXEC); w.err == nil {
		if w.done, w.err = unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK); w.err != nil {
			_ = unix.Close(w.wake)
		}
	}
	if w.err != nil {
		w.exited.Store(true)
		return w
	}
	go w.run(job, last)
	return w
}

func (w *worker) run(job, last func()) {
	var count [8]byte
	for {
		if _, err := unix.Read(w.wake, count[:]); err != nil {
			continue // only a signal can interrupt this read
		}
		if w.requested.Swap(false) {
			job()
			w.finished.Store(true)
			signal(w.done, oneEvent)
		}
		if count[stopByte] != 0 {
			break
		}
	}
	w.stopping.Load() // orders the requester's last writes before what follows
	last()
	_, _ = unix.Close(w.wake), unix.Close(w.done)
	w.exited.Store(true)
}

// An event descriptor adds up what is written to it, so a stop is a byte that requests never carry into.
const (
	oneEvent = 0
	stopByte = 4
)

func signal(fd, which int) {
	var count [8]byte
	count[which] = 1
	_, _ = transfer(unix.SYS_WRITE, fd, count[:], 0) // it fails only when the count overflows
}

func (w *worker) start() {
	w.busy = true
	w.requested.Store(true)
	signal(w.wake, oneEvent)
}

// collect reports, once, that the job has finished.
func (w *worker) collect() bool {
	var count [8]byte
	if n, _ := transfer(unix.SYS_READ, w.done, count[:], 0); n == 0 {
		return false
	}
	w.busy = !w.finished.Swap(false)
	return !w.busy
}

func (w *worker) interest() unix.PollFd {
	return unix.PollFd{Fd: int32(w.done), Events: unix.POLLIN}
}

// stop lets the job in hand finish, and does not wait for it.
func (w *worker) stop() {
	if w.err == nil && !w.stopping.Swap(true) {
		signal(w.wake, stopByte)
	}
}
