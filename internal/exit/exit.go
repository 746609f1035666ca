// Package exit tags errors with the exit code that they call for.
package exit

import (
	"errors"
	"fmt"
)

// Code is a process exit code. Outside scripts rely on the values.
type Code int

// The exit codes of every command.
const (
	Done          Code = 0
	Failure       Code = 1
	BadInput      Code = 2 // usage, or a rig, controller, scenario or log file
	NoCertificate Code = 3
	Fault         Code = 4 // a run ended in a fault, or a scenario failed
)

type coded struct {
	error
	code Code
}

func (c coded) Unwrap() error { return c.error }

// With tags err with a code. It returns nil when err is nil.
func With(code Code, err error) error {
	if err == nil {
		return nil
	}
	return coded{err, code}
}

// Errorf formats an error and tags it with a code.
func Errorf(code Code, format string, args ...any) error {
	return coded{fmt.Errorf(format, args...), code}
}

// CodeOf returns the outermost code in err's chain, or Failure when it has none.
func CodeOf(err error) Code {
	if err == nil {
		return Done
	}
	if c, ok := errors.AsType[coded](err); ok {
		return c.code
	}
	return Failure
}
