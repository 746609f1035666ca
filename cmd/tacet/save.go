package main

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/google/renameio/v2"

	"tacet/internal/exit"
)

// saveFile puts what write produces at path, and leaves an older file as it was if anything fails.
// A link, a pipe or a device such as /dev/stdout is written through, never replaced.
func saveFile(path string, write func(io.Writer) error) error {
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o644)
		if err != nil {
			return cannotCreate(path, err)
		}
		return errors.Join(write(file), file.Close())
	}
	file, err := renameio.NewPendingFile(path, renameio.WithTempDir(filepath.Dir(path)), renameio.WithPermissions(0o644))
	if err != nil {
		return cannotCreate(path, err)
	}
	defer file.Cleanup() //nolint:errcheck // nothing is left to remove after a success
	if err := write(file); err != nil {
		return err
	}
	return file.CloseAtomicallyReplace()
}

// cannotCreate names the file that the user asked for, and not the temporary one.
func cannotCreate(path string, err error) error {
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		err = failed.Err
	}
	return exit.Errorf(exit.BadInput, "cannot write %s: %w", path, err)
}
