package terms

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Limits on one expression.
const (
	maxLength = 2000 // characters
	maxDepth  = 100  // operations inside one another; a + b + c is two deep
)

type tokenKind uint8

const (
	nameToken tokenKind = iota
	numberToken
	symbolToken
)

type token struct {
	kind tokenKind
	text string
}

const namePattern = `[\pL_][\pL\pM\p{Nd}_₀-₉]*`

var (
	wholeName     = regexp.MustCompile(`^` + namePattern + `$`)
	leadingName   = regexp.MustCompile(`^` + namePattern)
	leadingNumber = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?`)
	leadingSymbol = regexp.MustCompile(`^(\*\*|[-+*/^(),])`)
	superscript   = regexp.MustCompile(`⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+`)

	// typeset turns what a formula pasted from a document holds into what a keyboard gives.
	typeset = strings.NewReplacer("−", "-", "–", "-", "·", "*", "⋅", "*", "×", "*", "÷", "/", "⁻", "-",
		"⁰", "0", "¹", "1", "²", "2", "³", "3", "⁴", "4", "⁵", "5", "⁶", "6", "⁷", "7", "⁸", "8", "⁹", "9")
)

// CheckName returns an error unless expressions can refer to the name. No word is reserved.
func CheckName(name string) error {
	if !wholeName.MatchString(name) {
		return fmt.Errorf("%s cannot be used in a formula: a name is a letter or _, then letters, digits or _", quote(name))
	}
	return nil
}

// scan splits an expression into names, numbers and arithmetic symbols, and refuses all else.
func scan(source string) ([]token, error) {
	if utf8.RuneCountInString(source) > maxLength {
		return nil, fmt.Errorf("it is longer than %d characters", maxLength)
	}
	rest := typeset.Replace(superscript.ReplaceAllString(source, "^$0 "))
	var tokens []token
	for {
		if rest = strings.TrimLeftFunc(rest, unicode.IsSpace); rest == "" {
			return tokens, checkSequence(tokens)
		}
		next, err := leadingToken(rest)
		if err != nil {
			return nil, err
		}
		tokens, rest = append(tokens, next), rest[len(next.text):]
	}
}

func leadingToken(text string) (token, error) {
	for kind, pattern := range []*regexp.Regexp{leadingName, leadingNumber, leadingSymbol} {
		if match := pattern.FindString(text); match != "" {
			return token{tokenKind(kind), match}, nil
		}
	}
	first, _ := utf8.DecodeRuneInString(text)
	remedy := "use numbers, names, + - * / ^ and round brackets"
	switch {
	case first == '|':
		remedy = "write abs(x) for |x|"
	case first == '√':
		remedy = "write sqrt(x)"
	case first == '.':
		remedy = "write * / ^ without a dot"
	case strings.ContainsRune("<>=?", first):
		remedy = "there are no comparisons; use sign, min or max"
	}
	return token{}, fmt.Errorf("%q is not allowed: %s", first, remedy)
}

// checkSequence catches the common slips, for which the parser's own message would not help.
func checkSequence(tokens []token) error {
	if len(tokens) == 0 {
		return errors.New("it is empty")
	}
	open := 0
	for i, t := range tokens {
		switch t.text {
		case "(":
			open++
		case ")":
			open--
		}
		switch {
		case open < 0:
			return errors.New(`a ")" has no "("`)
		case open > maxDepth:
			return errTooDeep
		case t.text == "," && open == 0:
			return errors.New("a comma is out of place: give one formula, and write decimals with a point")
		case i > 0 && lacksOperator(tokens[i-1], t):
			return fmt.Errorf("an operator is missing between %q and %q: write * to multiply, and f(x) for a function",
				tokens[i-1].text, t.text)
		}
	}
	if open > 0 {
		return errors.New(`a "(" is never closed (in a YAML [list], put quotes around a term that has a comma)`)
	}
	return nil
}

var errTooDeep = fmt.Errorf("it is more than %d operations deep", maxDepth)

func lacksOperator(left, right token) bool {
	if right.text == "(" {
		return left.kind == numberToken || left.text == ")"
	}
	return right.kind != symbolToken && (left.kind != symbolToken || left.text == ")")
}
