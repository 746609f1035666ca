package yamlfile

import (
	"slices"
	"strings"

	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/token"
)

type kind int

const (
	empty kind = iota
	scalar
	list
	mapping
)

// node is a value with its aliases and merges resolved.
type node struct {
	kind     kind
	at       position
	text     string
	quoted   bool
	children []*node // a list's items or a mapping's values

	key   string // within a mapping
	keyAt position
	asked []string // the keys that Get was called with
}

func (n *node) child(key string) *node {
	if i := slices.IndexFunc(n.children, func(c *node) bool { return c.key == key }); i >= 0 && n.kind == mapping {
		return n.children[i]
	}
	return nil
}

// builder turns the parser's tree into nodes.
type builder struct {
	doc     *Document
	anchors map[string]*node
	values  int
	fatal   *Problem
}

func (b *builder) fail(problem *Problem) *node {
	if b.fatal == nil {
		b.fatal = problem
	}
	return &node{}
}

// admit counts one more value against the limits.
func (b *builder) admit(at position, depth int) bool {
	if b.values++; b.values > maxValues {
		b.fail(at.problem("aliases expand to more than the limit of %d values", maxValues))
	}
	if depth > maxDepth {
		b.fail(tooDeep(at))
	}
	return b.fatal == nil
}

func (b *builder) build(source ast.Node, depth int) *node {
	if source == nil {
		return &node{at: position{1, 1}}
	}
	t := source.GetToken()
	at := positionOf(t)
	if !b.admit(at, depth) {
		return &node{}
	}
	switch source := source.(type) {
	case *ast.MappingNode:
		return b.buildMapping(source, depth)
	case *ast.SequenceNode:
		n := &node{kind: list, at: at}
		for _, item := range source.Values {
			n.children = append(n.children, b.build(item, depth+1))
		}
		if source.IsFlowStyle {
			n.children = rejoinCalls(n.children)
		}
		return n
	case *ast.AnchorNode:
		n := b.build(source.Value, depth)
		b.anchors[source.Name.GetToken().Value] = n
		return n
	case *ast.AliasNode:
		name := source.Value.GetToken().Value
		if b.anchors[name] == nil {
			return b.fail(at.problem("no anchor &%s comes before this alias; if it is text, put it in quotes", name))
		}
		return b.clone(b.anchors[name], at, depth)
	case *ast.TagNode:
		return b.fail(at.problem("tags such as %s are not supported; if it is text, put it in quotes", t.Value))
	case *ast.NullNode:
		return &node{at: at}
	case *ast.LiteralNode:
		return &node{kind: scalar, at: at, text: strings.TrimSpace(source.Value.Value), quoted: true}
	case ast.ScalarNode:
		return &node{kind: scalar, at: at, text: t.Value, quoted: t.Type == token.SingleQuoteType || t.Type == token.DoubleQuoteType}
	}
	return b.fail(at.problem("expected a plain key or value; if it is text, put it in quotes"))
}

// clone copies an anchored value, so that each use keeps its own record of the keys asked for.
func (b *builder) clone(n *node, at position, depth int) *node {
	if !b.admit(at, depth) {
		return &node{}
	}
	twin := *n
	twin.children = make([]*node, len(n.children))
	for i, child := range n.children {
		twin.children[i] = b.clone(child, at, depth+1)
	}
	return &twin
}

func (b *builder) buildMapping(source *ast.MappingNode, depth int) *node {
	n := &node{kind: mapping, at: positionOf(source.GetToken())}
	var own, inherited []*node
	for _, pair := range source.Values {
		value := b.build(pair.Value, depth+1)
		if pair.Key.IsMergeKey() {
			inherited = append(inherited, b.merged(value)...)
			continue
		}
		key := b.build(pair.Key, depth+1)
		if key.kind != scalar {
			b.fail(key.at.problem("a key must be a name"))
		}
		value.key, value.keyAt = key.text, key.at
		own = append(own, value)
	}
	if source.IsFlowStyle {
		own = rejoinCalls(own)
	} else if len(own) > 0 {
		n.at = own[0].keyAt
	}
	seen := map[string]*node{}
	for i, child := range slices.Concat(own, inherited) {
		if first := seen[child.key]; first == nil {
			seen[child.key] = child
			n.children = append(n.children, child)
		} else if i < len(own) {
			b.doc.problems = append(b.doc.problems, *child.keyAt.problem(
				"duplicate key %q, first given on line %d; remove one, or start a new list item with a dash", child.key, first.keyAt.line))
		}
	}
	return n
}

// merged returns the entries that a << key brings in.
func (b *builder) merged(value *node) []*node {
	if value.kind == mapping {
		return value.children
	}
	if value.kind != list {
		b.fail(value.at.problem("<< takes an alias of a mapping, or a list of them"))
	}
	var entries []*node
	for _, item := range value.children {
		entries = append(entries, b.merged(item)...)
	}
	return entries
}

// rejoinCalls mends [f(a, b)] and {k: f(a, b)}, which YAML splits at the comma inside the parentheses.
func rejoinCalls(parts []*node) []*node {
	var joined []*node
	for len(parts) > 0 {
		head, pieces := parts[0], callPieces(parts)
		if len(pieces) > 1 {
			head.text = strings.Join(pieces, ", ")
		}
		joined = append(joined, head)
		parts = parts[max(1, len(pieces)):]
	}
	return joined
}

// callPieces returns the texts from the first part to the one that closes its parentheses, or nil when none does.
func callPieces(parts []*node) []string {
	const maxPieces = 256
	var pieces []string
	open := 0
	for i, part := range parts[:min(len(parts), maxPieces)] {
		text, plain := part.text, part.kind == scalar && !part.quoted
		if i > 0 && part.key != "" {
			text, plain = part.key, part.kind == empty
		}
		if !plain {
			return nil
		}
		pieces = append(pieces, text)
		if open += strings.Count(text, "(") - strings.Count(text, ")"); open <= 0 {
			return pieces
		}
	}
	return nil
}
