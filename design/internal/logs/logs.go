// Package logs reads experiment logs as people save them.
//
// A file gives the numbers that its author meant, or an error that names the line and the cause.
// Whatever is skipped, converted or assumed on the way is listed in the log's notes.
//
// The stages are: bytes to lines (text.go, workbook.go), lines to a table (header.go, table.go), the
// clock to seconds (timing.go), and the table to runs of complete rows (runs.go, align.go).
package logs

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"tacet/internal/exit"
	"tacet/internal/rig"
)

// Limits on one file.
const (
	maxRows        = 50_000_000
	maxLineBytes   = 1 << 20
	maxHeaderBytes = 1 << 17
	maxPreamble    = 10_000  // lines above the header
	maxTextLines   = 100_000 // in a row, without data
	maxSheetBytes  = 1 << 30 // a workbook, unpacked
)

// Log is one file's data.
type Log struct {
	Path  string
	Runs  []Run    // at least one; the file is split at gaps, damaged rows and clock restarts
	Notes []string // what was skipped, converted or assumed
}

// Run is a stretch of rows with nothing missing between them. Its tables are by column, in the rig's
// order and units: States[i][row]. Every value is finite.
type Run struct {
	Time   []float64   // seconds on a clock that reads 0 at the file's first row; strictly increasing
	States [][]float64 // as read, not unwrapped; nil for a rate_of state
	Inputs [][]float64 // applied from this row's time to the next's
	Rates  [][]float64 // nil unless every state has a NAME_dot column; only then may a run have one row

	Disturbances [][]float64 // the measured ones; nil unless the method is observer, the only one to use them
}

// Rows counts the rows of all runs.
func (l *Log) Rows() int {
	rows := 0
	for _, run := range l.Runs {
		rows += len(run.Time)
	}
	return rows
}

// Read reads the columns that the rig names from a text file or an xlsx workbook.
func Read(path string, r *rig.Rig) (*Log, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, failure(path, err)
	}
	defer closeAfterReading(file)
	return Parse(path, file, r)
}

// closeAfterReading ignores the error, since nothing was written.
func closeAfterReading(c io.Closer) { _ = c.Close() }

// Parse is Read for a log that is already open. The path is only for messages.
func Parse(path string, content io.Reader, r *rig.Rig) (*Log, error) {
	t, err := readContent(bufio.NewReaderSize(content, 1<<16), r)
	if err != nil {
		return nil, failure(path, err)
	}
	if err := t.settleClock(); err != nil {
		return nil, failure(path, err)
	}
	runs, err := t.runs()
	if err != nil {
		return nil, failure(path, err)
	}
	return &Log{Path: path, Runs: runs, Notes: t.notes.list()}, nil
}

// lineError is a problem at one line of a text file, or one row of a sheet.
type lineError struct {
	line int
	error
}

func errorAt(line int, format string, args ...any) error {
	return lineError{line, fmt.Errorf(format, args...)}
}

func (e lineError) Unwrap() error { return e.error }

func failure(path string, err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		return exit.Errorf(exit.BadInput, "%s: cannot read the log: %w", path, pathError.Err)
	}
	if located, ok := errors.AsType[lineError](err); ok {
		return exit.Errorf(exit.BadInput, "%s: line %d: %w", path, located.line, err)
	}
	return exit.Errorf(exit.BadInput, "%s: %w", path, err)
}
