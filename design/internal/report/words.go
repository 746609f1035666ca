package report

import (
	"math"
	"strings"
	"unicode"
	"unicode/utf8"

	"tacet/internal/words"
)

// within writes a half-width.
func within(v float64, unit string) string {
	if math.IsInf(v, 0) {
		return "unbounded"
	}
	if v == 0 {
		return "0"
	}
	return "±" + words.Quantity(v, 3, unit)
}

// labelled names an axis.
func labelled(name, unit string) string {
	if unit == "" {
		return name
	}
	return name + " (" + unit + ")"
}

// perSecond is the unit of a state's rate.
func perSecond(unit string) string {
	switch {
	case unit == "":
		return "1/s"
	case strings.HasSuffix(unit, "/s"):
		return unit + "²"
	}
	return unit + "/s"
}

// sentence turns a message written for the terminal into prose. One that starts with a name keeps its case.
func (r *report) sentence(message string) string {
	message = strings.TrimSuffix(message, ".") + "."
	first, _, _ := strings.Cut(message, " ")
	if strings.ContainsFunc(first, func(c rune) bool { return c < 'a' || c > 'z' }) || r.isName(first) {
		return message
	}
	letter, size := utf8.DecodeRuneInString(message)
	return string(unicode.ToUpper(letter)) + message[size:]
}

func (r *report) sentences(messages []string) []string {
	var result []string
	for _, message := range messages {
		result = append(result, r.sentence(message))
	}
	return result
}
