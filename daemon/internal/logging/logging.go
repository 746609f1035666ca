// Package logging builds the daemon's logger, which never blocks its caller and never floods its reader.
package logging

import (
	"bytes"
	"errors"
	"io"
	"os"
	"sync/atomic"
	"syscall"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

const (
	queueLines = 256
	flushLimit = 500 * time.Millisecond
)

// Log is a zap logger behind a bounded queue.
type Log struct {
	*zap.Logger
	lines     chan []byte // nil asks the writer to end
	done      chan struct{}
	dropped   atomic.Uint64
	abandoned chan struct{}
}

// New starts a log that writes to out, as JSON lines or as text.
func New(out io.Writer, asJSON bool) *Log {
	l := &Log{lines: make(chan []byte, queueLines), done: make(chan struct{}), abandoned: make(chan struct{}, 1)}
	l.Logger = zap.New(zapcore.NewCore(encoder(asJSON), zapcore.AddSync(queue{l}), zapcore.InfoLevel))
	go l.copyTo(out)
	return l
}

func encoder(asJSON bool) zapcore.Encoder {
	config := zap.NewProductionEncoderConfig()
	config.EncodeDuration = zapcore.StringDurationEncoder
	if asJSON {
		config.EncodeTime = zapcore.RFC3339NanoTimeEncoder
		return zapcore.NewJSONEncoder(config)
	}
	config.EncodeTime = zapcore.TimeEncoderOfLayout("15:04:05.000")
	config.EncodeLevel = zapcore.CapitalLevelEncoder
	config.ConsoleSeparator = " "
	if underJournal() {
		config.TimeKey = "" // the journal stamps each line
	}
	return zapcore.NewConsoleEncoder(config)
}

type queue struct{ log *Log }

func (q queue) Write(line []byte) (int, error) {
	select {
	case q.log.lines <- bytes.Clone(line):
	default:
		q.log.dropped.Add(1)
	}
	return len(line), nil
}

func (l *Log) copyTo(out io.Writer) {
	defer close(l.done)
	for line := <-l.lines; line != nil; line = <-l.lines {
		_, err := out.Write(line)
		if err != nil {
			l.dropped.Add(1)
		}
		if errors.Is(err, syscall.EPIPE) && !underJournal() && len(l.abandoned) == 0 {
			l.abandoned <- struct{}{}
		}
	}
}

func underJournal() bool { return os.Getenv("JOURNAL_STREAM") != "" }

// Abandoned delivers once the reader of the output has gone, as in `tacet run 2>&1 | head`.
// The journal's going does not count, since its restart is no reason to stop a machine.
func (l *Log) Abandoned() <-chan struct{} { return l.abandoned }

// Dropped counts the lines that were lost to a blocked or broken output.
func (l *Log) Dropped() uint64 { return l.dropped.Load() }

// Close writes out what is queued, unless the output is blocked.
func (l *Log) Close() {
	limit := time.After(flushLimit)
	select {
	case l.lines <- nil:
	case <-limit:
		return
	}
	select {
	case <-l.done:
	case <-limit:
	}
}
