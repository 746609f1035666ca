package rig

// Recording is the recording section.
type Recording struct {
	Disabled bool
	MaxBytes int64
}
