// Package overlay lays changes over a YAML file, so that a scenario can vary a rig or a plant without copying it.
package overlay

import (
	"encoding/json"
	"slices"

	"tacet/internal/yamlfile"
)

// Tree is a YAML value whose scalars are kept as the text that was written.
type Tree struct {
	kind     kind
	key      string // within its parent mapping
	text     string
	children []Tree
}

type kind int

const (
	absent kind = iota
	scalar
	list
	mapping
)

// Parse reads a whole file. The path is only for messages.
func Parse(path string, source []byte) (Tree, error) {
	doc, err := yamlfile.Parse(path, source)
	if err != nil {
		return Tree{}, err
	}
	return Of(doc.Root()), doc.Err()
}

// Of copies a part of a document.
func Of(v yamlfile.Value) Tree {
	t := Tree{key: v.Key()}
	var children []yamlfile.Value
	switch {
	case v.IsMapping():
		t.kind, children = mapping, v.Entries()
	case v.IsList():
		t.kind, children = list, v.Items()
	default:
		if t.text = v.Text(""); t.text != "" {
			t.kind = scalar
		}
	}
	for _, child := range children {
		t.children = append(t.children, Of(child))
	}
	return t
}

// At returns the change that sets one text, under nested keys.
func At(text string, keys ...string) Tree { return Tree{kind: scalar, text: text}.under(keys) }

// Removal returns the change that removes the last of some nested keys.
func Removal(keys ...string) Tree { return Tree{}.under(keys) }

func (t Tree) under(keys []string) Tree {
	for _, key := range slices.Backward(keys) {
		t.key = key
		t = Tree{kind: mapping, children: []Tree{t}}
	}
	return t
}

// Empty reports whether the tree holds nothing.
func (t Tree) Empty() bool { return t.kind != scalar && len(t.children) == 0 }

// Without returns a mapping less some of its keys.
func (t Tree) Without(keys ...string) Tree {
	t.children = slices.DeleteFunc(slices.Clone(t.children), func(child Tree) bool { return slices.Contains(keys, child.key) })
	return t
}

// With returns the tree with a change laid over it. Mappings merge key by key, and a key with no value is removed.
// A mapping laid over a list of named items changes the items with those names. Anything else replaces what was there.
func (t Tree) With(change Tree) Tree {
	if change.kind != mapping {
		change.key = t.key
		return change
	}
	if t.kind != list {
		t.kind = mapping
	}
	t.children = slices.Clone(t.children)
	for _, entry := range change.children {
		i := slices.IndexFunc(t.children, func(child Tree) bool { return t.nameOf(child) == entry.key })
		if i < 0 {
			i = len(t.children)
			t.children = append(t.children, t.newChild(entry.key))
		}
		if entry.kind == absent {
			t.children = slices.Delete(t.children, i, i+1)
		} else {
			t.children[i] = t.children[i].With(entry)
		}
	}
	return t
}

func (t Tree) nameOf(child Tree) string {
	if t.kind == mapping {
		return child.key
	}
	for _, entry := range child.children {
		if entry.key == "name" {
			return entry.text
		}
	}
	return ""
}

func (t Tree) newChild(name string) Tree {
	if t.kind == mapping {
		return Tree{key: name}
	}
	return At(name, "name")
}

// Text writes the tree as a file, with a line for each key so that a message can quote the one that is wrong.
func (t Tree) Text() []byte { return append(t.appendTo(nil, "\n"), '\n') }

func (t Tree) appendTo(dst []byte, newline string) []byte {
	brackets := "{}"
	switch t.kind {
	case absent:
		return append(dst, "null"...)
	case scalar:
		return appendQuoted(dst, t.text)
	case list:
		brackets = "[]"
	case mapping:
	}
	dst = append(dst, brackets[0])
	for i, child := range t.children {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = append(dst, newline+"  "...)
		if t.kind == mapping {
			dst = append(appendQuoted(dst, child.key), ": "...)
		}
		dst = child.appendTo(dst, newline+"  ")
	}
	return append(append(dst, newline...), brackets[1])
}

func appendQuoted(dst []byte, text string) []byte {
	quoted, _ := json.Marshal(text) // a string always encodes
	return append(dst, quoted...)
}
