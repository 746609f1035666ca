package rig

import (
	"time"

	"tacet/internal/yamlfile"
)

// Emulate is the emulate section: what `tacet emulate` puts behind the rig's devices.
type Emulate struct {
	Plant    string        // a bundled plant, a plant file or a controller file; empty means the rig's name
	Watchdog time.Duration // a device with no write for this long sets its safe values; 0 means never
}

func (l *loader) decodeEmulate(v yamlfile.Value) {
	l.Emulate = Emulate{Plant: v.Get("plant").Text(""), Watchdog: l.overAPeriod(v.Get("watchdog"), 0)}
}
