package supervisor

import (
	"time"

	"tacet/daemon/internal/statedir"
	"tacet/daemon/internal/telemetry"
)

const keeperPatience = 2 * time.Second

// keeper keeps the latch on disk in step with the fault, from its own goroutine, since a disk may stall.
type keeper struct {
	dir    statedir.Dir
	report func(doing string, err error)
	wanted chan *telemetry.Fault // holds the newest only
	done   chan struct{}

	asked bool
	last  *telemetry.Fault
}

// newKeeper marks the folder before it returns, and so before anything is written to the rig.
func newKeeper(dir statedir.Dir, report func(doing string, err error)) *keeper {
	k := &keeper{dir: dir, report: report, wanted: make(chan *telemetry.Fault, 1), done: make(chan struct{})}
	report("marking the run's start, so that a crash is noticed,", dir.MarkDriving())
	go k.store()
	return k
}

// keep asks for a fault to be stored, or with nil to be forgotten.
func (k *keeper) keep(fault *telemetry.Fault) {
	if k.asked && fault == k.last {
		return
	}
	k.asked, k.last = true, fault
	select {
	case <-k.wanted: //nolint:errcheck // an older fault, which this one replaces
	default:
	}
	k.wanted <- fault
}

func (k *keeper) store() {
	defer close(k.done)
	var err error
	for fault := range k.wanted {
		if fault == nil {
			err = k.dir.Unlatch()
		} else {
			err = k.dir.Latch(fault)
		}
		k.report("storing the latch", err)
	}
	if err == nil { // otherwise the mark stays, and latches the next run in the fault's place
		k.report("marking the run's end", k.dir.MarkEnded())
	}
}

func (k *keeper) close() {
	close(k.wanted)
	select {
	case <-k.done:
	case <-time.After(keeperPatience):
	}
}
