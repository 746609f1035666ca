package supervisor

import "time"

// clockWatch notices when the wall clock is set, as happens after a boot with no real-time clock.
type clockWatch struct {
	since  time.Time
	offset time.Duration
}

func (c *clockWatch) step(now time.Time) time.Duration {
	return c.compare(now.Round(0).Sub(c.since), now.Sub(c.since))
}

// compare takes the time since the start by the wall clock and by the monotonic one.
func (c *clockWatch) compare(wall, monotonic time.Duration) time.Duration {
	step := wall - monotonic - c.offset
	if step.Abs() < time.Second {
		return 0
	}
	c.offset += step
	return step.Round(time.Millisecond)
}
