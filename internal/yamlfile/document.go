// Package yamlfile reads hand-written YAML files strictly.
//
// A caller walks a Document with Get, Items and Entries, and converts values with methods that take a default.
// Nothing fails on the way: problems collect in the document, each with its line and column, and Err returns
// them together. A key that nobody asked for is a problem too, so ask for every key on every path:
//
//	doc, err := yamlfile.Load(path)
//	period := doc.Root().Get("period")
//	if period.Required().Duration(0) > time.Hour {
//		period.Errorf("must be at most 1h")
//	}
//	return doc.Err()
//
// Scalars have no type until they are converted, so names such as y, on and 1e3 stay text.
package yamlfile

import (
	"errors"
	"io"
	"maps"
	"os"
	"slices"

	"tacet/internal/exit"
)

// The limits on a file.
const (
	maxBytes  = 1 << 20
	maxTokens = 50_000
	maxValues = 100_000 // with aliases expanded
	maxDepth  = 32
)

// Document is a parsed file and the problems found in it so far. It is not safe for concurrent use.
type Document struct {
	path     string
	lines    []string
	root     *node
	problems []Problem
	faulted  map[string]bool // the paths that have a problem, and their ancestors
	visited  []Value         // the mappings that Get was called on
}

// Load reads and parses a file. Its errors, like all in this package, are tagged exit.BadInput.
func Load(path string) (*Document, error) {
	source, err := Read(path)
	if err != nil {
		return nil, err
	}
	return Parse(path, source)
}

// Read returns a file's bytes, stopping just past the size that Parse accepts.
func Read(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, exit.With(exit.BadInput, err)
	}
	source, err := io.ReadAll(io.LimitReader(file, maxBytes+1))
	return source, exit.With(exit.BadInput, errors.Join(err, file.Close()))
}

// Parse parses a file's bytes. The path is only for messages.
func Parse(path string, source []byte) (*Document, error) {
	d := &Document{path: path, faulted: map[string]bool{}}
	text, problem := decodeText(source)
	if problem == nil {
		d.lines = splitLines(text)
		d.root, problem = parseTree(text, d)
	}
	if problem != nil {
		return nil, d.failure([]Problem{*problem})
	}
	return d, nil
}

// Root returns the file's top-level value.
func (d *Document) Root() Value {
	return Value{doc: d, node: d.root, at: position{1, 1}}
}

// OK reports whether no problem has been recorded yet. Unknown keys do not count: only Err finds them.
func (d *Document) OK() bool { return len(d.problems) == 0 }

// Err returns the problems recorded so far and the keys that nobody asked for, as an *Error, or nil.
func (d *Document) Err() error {
	unknown, misspelt := d.unknownKeys()
	problems := slices.DeleteFunc(slices.Clone(d.problems), func(p Problem) bool { return misspelt[p.Key] })
	return d.failure(append(unknown, problems...))
}

// Keys lists the paths of the keys that were asked for, such as states[].name and devices.*.url.
func (d *Document) Keys() []string {
	keys := map[string]bool{}
	for _, mapping := range d.visited {
		for _, key := range mapping.node.asked {
			keys[join(mapping.shape, key)] = true
		}
	}
	return slices.Sorted(maps.Keys(keys))
}
