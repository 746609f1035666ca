package statedir

import (
	"errors"
	"io/fs"
	"os"

	"tacet/daemon/internal/telemetry"
)

type latch struct {
	Format int             `json:"format"`
	Fault  telemetry.Fault `json:"fault"`
}

// Latch stores a fault, so that it outlives this run.
func (d Dir) Latch(fault *telemetry.Fault) error {
	return d.store(latchFile, latch{Format: format, Fault: *fault})
}

// Unlatch forgets the stored fault.
func (d Dir) Unlatch() error { return d.remove(latchFile) }

// Latched returns the fault that an earlier run left, or nil. A record that cannot be read counts as a fault.
// So does a run that ended without a shutdown, unless crashes are forgiven.
func (d Dir) Latched(forgiveCrash bool) *telemetry.Fault {
	var stored latch
	switch err := d.load(latchFile, &stored); {
	case err == nil:
		return &stored.Fault
	case !errors.Is(err, fs.ErrNotExist):
		return unclean("an earlier run latched a fault, but " + err.Error())
	}
	if d.CutShort() && !forgiveCrash {
		return unclean("the previous run ended without a shutdown")
	}
	return nil
}

func unclean(what string) *telemetry.Fault {
	return &telemetry.Fault{
		Kind: telemetry.Unclean, What: what,
		Cause: "a power cut, a full disk, or both processes killed at once",
		Next:  "look at the rig, " + telemetry.ThenReset,
	}
}

// MarkDriving notes that a run has begun. While the mark stands, a fault is not lost even if there is no time,
// or no room, to store it.
func (d Dir) MarkDriving() error {
	if err := os.WriteFile(d.file(drivingFile), nil, fileMode); err != nil {
		return err
	}
	return d.sync()
}

// CutShort reports whether a run has begun here and not been shut down.
func (d Dir) CutShort() bool {
	_, err := os.Stat(d.file(drivingFile))
	return err == nil
}

// MarkEnded notes that the run was shut down, and that its fault, if any, is stored.
func (d Dir) MarkEnded() error { return d.remove(drivingFile) }

func (d Dir) remove(name string) error {
	if err := os.Remove(d.file(name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return d.sync()
}
