package main

import (
	"fmt"
	"io"

	"github.com/google/renameio/v2"
)

// saveFile puts what write produces at path, and leaves an older file as it was if anything fails.
func saveFile(path string, write func(io.Writer) error) error {
	file, err := renameio.NewPendingFile(path, renameio.WithPermissions(0o644))
	if err == nil {
		defer file.Cleanup() //nolint:errcheck // nothing is left to remove after a success
		if err = write(file); err == nil {
			err = file.CloseAtomicallyReplace()
		}
	}
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return nil
}
