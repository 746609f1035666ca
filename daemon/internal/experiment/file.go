package experiment

import (
	"errors"
	"io/fs"
	"os"

	"tacet/internal/exit"
)

// File is a log's file. It is opened before the rig moves, so that a bad path costs no experiment, and it
// changes nothing on disk until there are rows to write.
type File struct {
	file             *os.File
	created, written bool
	regular          bool // not a pipe or a device
}

// Create opens a new file. With replace it also takes one that exists.
func Create(path string, replace bool) (*File, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666) //nolint:gosec // the user's own data, under the umask
	created := err == nil
	if errors.Is(err, fs.ErrExist) {
		if !replace {
			return nil, exit.Errorf(exit.BadInput, "%s exists; choose another name, or add --force to replace it", path)
		}
		file, err = os.OpenFile(path, os.O_WRONLY, 0)
	}
	if err != nil {
		return nil, exit.Errorf(exit.BadInput, "cannot write the log: %w", err)
	}
	info, err := file.Stat()
	return &File{file: file, created: created, regular: err == nil && info.Mode().IsRegular()}, nil
}

// Write appends text. The first call drops what the file held before.
func (f *File) Write(text []byte) (int, error) {
	if !f.written && f.regular {
		if err := f.file.Truncate(0); err != nil {
			return 0, err
		}
	}
	f.written = true
	return f.file.Write(text)
}

// Close flushes the file to disk, or removes it if it was made for nothing.
func (f *File) Close() error {
	var err error
	switch {
	case f.written && f.regular:
		err = f.file.Sync()
	case f.created:
		err = os.Remove(f.file.Name())
	}
	return errors.Join(err, f.file.Close())
}
