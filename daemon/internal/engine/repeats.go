package engine

import (
	"time"

	"tacet/io/bus"
)

// repeatAfter says when, after a device is back on a new connection, the safe values are written again.
var repeatAfter = [...]time.Duration{100 * time.Millisecond, time.Second}

// repeats guards the safe values against stragglers. A device that stalled may still hold a write from a connection
// that has since been dropped, and obey it after the safe value that came over the new one.
type repeats struct {
	connects []uint64      // per device: the count when it was last seen up
	back     time.Duration // when one last came back
	made     int
}

func newRepeats(devices int) repeats {
	return repeats{connects: make([]uint64, devices), made: len(repeatAfter)}
}

// due reports, once for each, that the time for a repeat has come.
func (r *repeats) due(links []bus.Health, now time.Duration) bool {
	for i := range links {
		if link := &links[i]; link.Up && link.Connects != r.connects[i] {
			r.connects[i], r.back, r.made = link.Connects, now, 0
		}
	}
	if r.made == len(repeatAfter) || now < r.back+repeatAfter[r.made] {
		return false
	}
	r.made++
	return true
}

// firstOwed reports whether a device came back too recently for any repeat to have been made.
func (r *repeats) firstOwed() bool { return r.made == 0 }
