package rig

import (
	"regexp"
	"slices"

	"tacet/internal/terms"
	"tacet/internal/yamlfile"
)

const (
	maxNameBytes = 64
	maxConstants = 256
)

// labelPattern keeps a name safe as a file name, and never lets it pass for a flag.
var labelPattern = regexp.MustCompile(`^[\pL\pN_][\pL\pM\pN_. -]*$`)

// label checks the name of something that terms never refer to: the rig, a device, an interlock or an enable.
func label(v yamlfile.Value, name string) string {
	if !labelPattern.MatchString(name) || len(name) > maxNameBytes {
		v.Errorf("a name starts with a letter or digit, and has at most %d letters, digits, spaces and the signs _ . -", maxNameBytes)
	}
	return name
}

// declare decodes the name of a state or an actuator.
func (l *loader) declare(v yamlfile.Value) string {
	name := v.Required().Text("")
	if err := terms.CheckName(name); err != nil {
		v.Errorf("%v; a log's header goes in column", err)
	}
	l.claim(v, name)
	return name
}

// claim keeps states, actuators, constants, interlocks and enables from sharing a name.
func (l *loader) claim(v yamlfile.Value, name string) {
	if len(name) > maxNameBytes {
		v.Errorf("a name has at most %d bytes", maxNameBytes)
	}
	if line, taken := l.names[name]; taken {
		v.Errorf("the name %s is already used on line %d; choose another", name, line)
		return
	}
	l.names[name] = v.Line()
}

// decodeConstants lets each constant use those before it.
func (l *loader) decodeConstants(v yamlfile.Value) {
	entries := v.Entries()
	if len(entries) > maxConstants {
		v.Errorf("%d constants are more than the limit of %d", len(entries), maxConstants)
		return
	}
	if len(entries) > 0 {
		l.Constants = map[string]float64{}
	}
	for _, entry := range entries {
		if err := terms.CheckName(entry.Key()); err != nil {
			entry.Errorf("%v", err)
		}
		l.claim(entry, entry.Key())
		l.Constants[entry.Key()] = l.number(entry, 1)
	}
}

// lookUp returns a name's index, or -1 after recording a problem.
func lookUp(v yamlfile.Value, name, noun string, names []string) int {
	i := slices.Index(names, name)
	if i < 0 && len(names) > 0 {
		v.Errorf("there is no %s %q; %s", noun, name, yamlfile.Suggest(name, names))
	}
	return i
}
