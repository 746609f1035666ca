package rig

import "tacet/internal/yamlfile"

// Realtime is the realtime section. What is unset is taken when the system permits it.
type Realtime struct {
	Priority   *int // SCHED_FIFO priority; 0 turns it off
	CPU        *int
	LockMemory *bool
	Required   bool // refuse to run without what was asked for
}

func (l *loader) decodeRealtime(v yamlfile.Value) {
	if priority := v.Get("priority"); priority.Exists() {
		l.Realtime.Priority = new(priority.Int(0, 0, 99))
	}
	if cpu := v.Get("cpu"); cpu.Exists() {
		l.Realtime.CPU = new(cpu.Int(0, 0, 1023))
	}
	if lock := v.Get("lock_memory"); lock.Exists() {
		l.Realtime.LockMemory = new(lock.Bool(false))
	}
	l.Realtime.Required = v.Get("required").Bool(false)
}
