package realtime

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync/atomic"
	"time"
	_ "unsafe" // for go:linkname
)

// The runtime keeps these two for outside use, and promises not to change them: go.dev/issue/67401.

//go:linkname procPin runtime.procPin
func procPin() int

//go:linkname procUnpin runtime.procUnpin
func procUnpin()

const (
	// garbageLimit is how much reloads and name look-ups may leave behind before it is collected.
	garbageLimit = 8 << 20
	garbageCheck = 10 * time.Second
)

// Shield keeps the Go runtime away from one goroutine.
//
// A goroutine that makes only raw system calls never seems to pause, so the scheduler preempts it every 10 ms. If it
// is locked to its thread, it then waits for a thread of ordinary priority to hand it back, which on a busy
// host takes milliseconds. Between Raise and Lower it cannot be preempted, and must not block in Go's terms.
type Shield struct {
	collecting atomic.Bool
	raised     bool
}

// NewShield takes over the collector for the life of the process, since a collection that began behind a raised
// shield could never finish.
func NewShield() *Shield {
	s := new(Shield)
	debug.FreeOSMemory() // what start-up left behind
	debug.SetGCPercent(-1)
	debug.SetMemoryLimit(1<<63 - 1)
	go s.collectWhenNeeded()
	return s
}

// Raise turns preemption off for the calling goroutine or, while a collection is wanted, on. Call it on every tick.
func (s *Shield) Raise() {
	switch {
	case s.collecting.Load():
		s.Lower()
	case !s.raised:
		procPin()
		s.raised = true
	}
}

// Lower turns preemption on.
func (s *Shield) Lower() {
	if s.raised {
		s.raised = false
		procUnpin()
	}
}

func (s *Shield) collectWhenNeeded() {
	allocated := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	metrics.Read(allocated)
	collected := allocated[0].Value.Uint64()
	for range time.Tick(garbageCheck) {
		if metrics.Read(allocated); allocated[0].Value.Uint64()-collected > garbageLimit {
			s.collect()
			collected = allocated[0].Value.Uint64()
		}
	}
}

func (s *Shield) collect() {
	s.collecting.Store(true)
	runtime.GC()
	s.collecting.Store(false)
}
