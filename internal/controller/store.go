package controller

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"

	"github.com/google/renameio/v2"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"tacet/internal/exit"
)

// MaxBytes is the largest controller file that is read. The largest design is under a megabyte.
const MaxBytes = 8 << 20

const remedy = "make the file again with `tacet design`"

// Load reads a controller file and checks its shape. It does not check the certificate.
func Load(path string) (*File, error) {
	in, err := os.Open(path)
	if err != nil {
		return nil, exit.Errorf(exit.BadInput, "controller file: %w; give the file that `tacet design` wrote", err)
	}
	defer in.Close() //nolint:errcheck // only read
	data, err := io.ReadAll(io.LimitReader(in, MaxBytes+1))
	if err != nil {
		return nil, exit.Errorf(exit.BadInput, "controller file: %w", err)
	}
	f, err := Parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return f, nil
}

// Parse is Load for a file's contents.
func Parse(data []byte) (*File, error) {
	f, err := decode(data)
	if err == nil {
		err = f.CheckShape()
	}
	if err != nil {
		return nil, exit.With(exit.BadInput, err)
	}
	return f, nil
}

func decode(data []byte) (*File, error) {
	if len(data) > MaxBytes {
		return nil, fmt.Errorf("larger than %d MB, so not a controller file", MaxBytes>>20)
	}
	data, _, err := transform.Bytes(unicode.BOMOverride(unicode.UTF8.NewDecoder()), data)
	if err != nil {
		return nil, fmt.Errorf("not text: %w; %s", err, remedy)
	}
	var head struct {
		Format *int `json:"format"`
	}
	if err := json.Unmarshal(data, &head); err != nil {
		return nil, locate(data, err)
	}
	switch {
	case head.Format == nil || *head.Format < 1:
		return nil, errors.New("no \"format\" of 1 or more, so not a controller file; " + remedy)
	case *head.Format > newestFormat:
		return nil, fmt.Errorf("format %d is newer than this tacet, which reads up to %d; upgrade tacet", *head.Format, newestFormat)
	}
	f := new(File)
	if err := json.Unmarshal(data, f); err != nil {
		return nil, locate(data, err)
	}
	return f, nil
}

// locate turns the byte offset of a JSON error into a line.
func locate(data []byte, err error) error {
	line := func(offset int64) int { return 1 + bytes.Count(data[:min(offset, int64(len(data)))], []byte("\n")) }
	if e, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("line %d: not valid JSON (%w); %s", line(e.Offset), e, remedy)
	}
	if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("line %d: %q cannot be this %s; %s", line(e.Offset), e.Field, e.Value, remedy)
	}
	return fmt.Errorf("%w; %s", err, remedy)
}

var (
	numberList = regexp.MustCompile(`\[\n[-+.,0-9e\s]+\]`)
	space      = regexp.MustCompile(`\s+`)
)

// Marshal returns the file's text, with each list of numbers on one line.
func (f *File) Marshal() ([]byte, error) {
	data, err := json.MarshalIndent(f, "", "  ")
	if err != nil {
		return nil, err
	}
	data = numberList.ReplaceAllFunc(data, func(list []byte) []byte {
		return bytes.ReplaceAll(space.ReplaceAll(list, nil), []byte(","), []byte(", "))
	})
	return append(data, '\n'), nil
}

// Save writes the file atomically, so that a daemon that reloads never sees half of it.
func (f *File) Save(path string) error {
	data, err := f.Marshal()
	if err == nil {
		err = renameio.WriteFile(path, data, 0o644)
	}
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return nil
}
