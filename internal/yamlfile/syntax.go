package yamlfile

import (
	"errors"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"
)

// parseTree parses a text that holds at most one document. Problems that leave the tree usable go to doc.
func parseTree(text string, doc *Document) (*node, *Problem) {
	tokens := lexer.Tokenize(text)
	if problem := checkTokens(tokens); problem != nil {
		return nil, problem
	}
	file, err := parser.Parse(tokens, 0, parser.AllowDuplicateMapKey()) // the builder words that error better
	if err != nil {
		return nil, syntaxProblem(err)
	}
	var body ast.Node
	for _, document := range file.Docs {
		if document.Body == nil || document.Body.Type() == ast.DirectiveType {
			continue
		}
		if body != nil {
			return nil, positionOf(document.Body.GetToken()).problem("a second document starts here; remove the --- above it")
		}
		body = document.Body
	}
	if body == nil {
		return nil, &Problem{Message: "the file is empty, or has only comments"}
	}
	b := builder{doc: doc, anchors: map[string]*node{}}
	root := b.build(body, 0)
	return root, b.fatal
}

// checkTokens applies the limits before the parser, whose time grows faster than its input.
func checkTokens(tokens token.Tokens) *Problem {
	if len(tokens) > maxTokens {
		return positionOf(tokens[maxTokens]).problem("the file has more than the limit of %d keys, values and separators", maxTokens)
	}
	brackets, dashes := 0, 0
	for _, t := range tokens {
		if t.Type != token.CommentType && strings.Contains(t.Value, undecodable) {
			return positionOf(t).problem("this text is not UTF-8; save the file as UTF-8")
		}
		if positionOf(t).line != positionOf(t.Prev).line {
			dashes = 0
		}
		switch t.Type {
		case token.SequenceStartType, token.MappingStartType:
			brackets++
		case token.SequenceEndType, token.MappingEndType:
			brackets--
		case token.SequenceEntryType, token.MappingKeyType:
			dashes++
		default:
		}
		if brackets+dashes > maxDepth {
			return tooDeep(positionOf(t))
		}
	}
	return nil
}

func tooDeep(at position) *Problem {
	return at.problem("values are nested deeper than the limit of %d", maxDepth)
}

// remedies maps a phrase of the parser's messages to what usually mends the file.
var remedies = [][2]string{
	{"not allowed in this context", "check the indentation, and put text that contains \": \" in quotes"},
	{"non-map value", "write key: value, with a space after the colon"},
	{"unexpected key name", "the line above may lack a colon, or the space after it"},
	{"must be specified", "a bracket or a comma is missing, or some text needs quotes"},
	{"not found", "a closing bracket is missing"},
	{"escape", "put text that contains a backslash in single quotes"},
	{"reserved character", "put the text in quotes"},
}

func syntaxProblem(err error) *Problem {
	var located yaml.Error
	if !errors.As(err, &located) {
		return &Problem{Message: "not valid YAML: " + err.Error()}
	}
	message := located.GetMessage()
	for _, remedy := range remedies {
		if strings.Contains(message, remedy[0]) {
			message += "; " + remedy[1]
			break
		}
	}
	return positionOf(located.GetToken()).problem("not valid YAML: %s", message)
}

func positionOf(t *token.Token) position {
	if t == nil || t.Position == nil {
		return position{1, 1}
	}
	return position{t.Position.Line, t.Position.Column}
}
