package rig

import "tacet/internal/yamlfile"

// Emulate is the emulate section: what `tacet emulate` puts behind the rig's devices.
type Emulate struct {
	Plant string // a bundled plant, a plant file or a controller file; empty means the rig's name
}

func (l *loader) decodeEmulate(v yamlfile.Value) {
	l.Emulate = Emulate{Plant: v.Get("plant").Text("")}
}
