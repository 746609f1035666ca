package rig

import "tacet/internal/yamlfile"

// Recording is the recording section.
type Recording struct {
	Disabled bool
	MaxBytes int64
}

func (l *loader) decodeRecording(v yamlfile.Value) {
	l.Recording = Recording{Disabled: !v.Get("enabled").Bool(true), MaxBytes: v.Get("max_size").Bytes(256e6)}
	if l.Recording.MaxBytes < 4e6 {
		v.Get("max_size").Errorf("must be at least 4MB; enabled: false turns recording off")
	}
}
