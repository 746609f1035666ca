package daemon

import (
	"errors"
	"io/fs"

	"tacet/daemon/internal/recording"
	"tacet/internal/exit"
)

// The types that reading a recording deals in.
type (
	// Recordings are the runs found on disk, oldest first.
	Recordings = recording.Runs
	// Recording is what is left on disk of one run.
	Recording = recording.Run
	// Selection picks part of a run.
	Selection = recording.Selection
	// Exported sums up an export.
	Exported = recording.Exported
)

// Recordings finds the runs in the given files and folders or, with none given, in the target's state directory.
func (t Target) Recordings(paths ...string) (Recordings, error) {
	if len(paths) > 0 {
		return recording.Find(paths...)
	}
	dir, err := t.Dir()
	if err != nil {
		return nil, exit.Errorf(exit.BadInput, "%w\nSay whose recordings you want with -c or --state-dir, or name their files", err)
	}
	runs, err := recording.Find(dir)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		err = exit.Errorf(exit.BadInput, "no recordings in %s: `tacet run` makes them; give the --state-dir that it was given", dir)
	case errors.Is(err, fs.ErrPermission):
		err = exit.Errorf(exit.BadInput, "%w; a service's recordings are open to the group tacet", err)
	}
	return runs, err
}
