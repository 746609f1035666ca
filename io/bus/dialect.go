package bus

import (
	"slices"

	"tacet/internal/rig"
	"tacet/io/internal/line"
)

// form is how a command is spelt.
type form uint8

const (
	plain    form = iota // the values alone
	suffixed             // with an ID and a checksum
	trial                // in the command's place, the safe values with a suffix that no sketch can misread
)

// trialsToShow is how many times in a row a board must answer a trial with a bare "ok", and a plain command
// with nothing, to show that it needs the suffix. Fewer could be lost lines; more would outlast stale_after.
const trialsToShow = 4

// dialect finds out whether a board understands a command's suffix. One that does not may take its digits for values.
type dialect struct {
	device *rig.Device
	zeros  []byte // the trial; nil unless every safe value is 0, and there are few

	shown      bool // it has sent a checksum, answered with an ID, or passed the trials
	plainLines bool // it has sent a reading with no checksum
	takesPlain bool // it has answered a plain command
	last       form
	sent       bool // any command, on this connection
	passed     int  // trials in a row
	answered   bool // the last command
}

func newDialect(d *device, fields int) dialect {
	found := dialect{device: d.Device}
	if !slices.ContainsFunc(d.outputs, func(o *output) bool { return o.safeRaw != 0 }) {
		found.zeros = line.ZeroCommand(fields)
	}
	return found
}

// reset forgets the board, since another may have been plugged in.
func (d *dialect) reset() { *d = dialect{device: d.device, zeros: d.zeros} }

// next chooses the form of the next command.
func (d *dialect) next() form {
	if d.last == trial && !d.answered {
		d.passed = 0
	}
	d.last, d.sent, d.answered = d.choose(), true, false
	return d.last
}

func (d *dialect) choose() form {
	mayTry := d.zeros != nil && !d.device.NoAck
	switch declared := d.device.Checksum && !d.plainLines; {
	case d.device.Suffix != nil && !*d.device.Suffix:
		return plain
	case d.device.Suffix != nil, d.shown:
		return suffixed
	case declared && mayTry && !d.sent: // nothing has been heard yet that could prove the rig file wrong
		return trial
	case declared:
		return suffixed
	case mayTry && d.sent && d.last == plain && !d.takesPlain:
		return trial
	}
	return plain
}

// hear takes any well-formed line, and reports whether the last command must be spelt anew because of it.
func (d *dialect) hear(l line.Line) (respell bool) {
	if l.Kind == line.Reading {
		d.plainLines = d.plainLines || !l.Checked
	} else if d.sent {
		d.takesPlain = d.takesPlain || d.last == plain || d.answered
		if d.answered = true; d.last == trial {
			d.passed++
		}
	}
	evidence := l.Checked || l.Kind == line.Answer && l.Numbered || d.passed >= trialsToShow && !d.takesPlain
	if d.shown || !evidence {
		return false
	}
	d.shown = true
	return d.sent && d.last != suffixed && d.device.Suffix == nil
}
