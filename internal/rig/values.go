package rig

import (
	"math"
	"strings"
	"time"

	"tacet/internal/terms"
	"tacet/internal/yamlfile"
)

// numberOrInf decodes a number, or a formula in pi and the constants, such as 2*pi/4096.
func (l *loader) numberOrInf(v yamlfile.Value, otherwise float64) float64 {
	if v.IsNumber() || v.IsList() || v.IsMapping() {
		return v.FloatOrInf(otherwise)
	}
	formula := v.Text("")
	if formula == "" || strings.Contains(formula, ",") {
		return v.FloatOrInf(otherwise)
	}
	term, err := terms.Compile(formula, terms.Scope{Constants: l.Constants})
	if err != nil {
		v.Errorf("expected a number without its unit, or a formula in pi and the constants: %v", err)
		return otherwise
	}
	return term.Value(nil)
}

func (l *loader) number(v yamlfile.Value, otherwise float64) float64 {
	x := l.numberOrInf(v, otherwise)
	if math.IsInf(x, 0) {
		v.Errorf("must be finite")
		return otherwise
	}
	return x
}

// numberIf decodes a finite number that must meet a condition.
func (l *loader) numberIf(v yamlfile.Value, otherwise float64, valid func(float64) bool, complaint string) float64 {
	x := l.number(v, otherwise)
	if v.Exists() && !valid(x) {
		v.Errorf("%s", complaint)
		return otherwise
	}
	return x
}

func (l *loader) positive(v yamlfile.Value, otherwise float64) float64 {
	return l.numberIf(v, otherwise, func(x float64) bool { return x > 0 }, "must be more than 0")
}

func (l *loader) notNegative(v yamlfile.Value, otherwise float64) float64 {
	return l.numberIf(v, otherwise, func(x float64) bool { return x >= 0 }, "must not be negative")
}

func (l *loader) fraction(v yamlfile.Value, otherwise float64) float64 {
	return l.numberIf(v, otherwise, func(x float64) bool { return x > 0 && x < 1 }, "must be between 0 and 1, such as 0.99")
}

func (l *loader) positiveOrInf(v yamlfile.Value, otherwise float64) float64 {
	x := l.numberOrInf(v, otherwise)
	if x <= 0 {
		v.Errorf("must be more than 0")
		return otherwise
	}
	return x
}

// positiveDuration returns 0 only when the key is absent.
func positiveDuration(v yamlfile.Value) time.Duration {
	d := v.Duration(0)
	if v.Exists() && d == 0 {
		v.Errorf("must be more than 0")
	}
	return d
}

// span decodes [low, high]. Either end may be infinite, and both are when the key is absent or at fault.
func (l *loader) span(v yamlfile.Value) [2]float64 {
	everything := [2]float64{math.Inf(-1), math.Inf(1)}
	if !v.Exists() {
		return everything
	}
	if !v.IsList() || len(v.Items()) != 2 {
		v.Errorf("expected two numbers with decimal points, as [low, high]")
		return everything
	}
	ends := v.Items()
	low, high := l.numberOrInf(ends[0], everything[0]), l.numberOrInf(ends[1], everything[1])
	if low >= high {
		v.Errorf("the first number must be less than the second")
		return everything
	}
	return [2]float64{low, high}
}

// matrix decodes a list of rows, or a single row alone. With columns 0 the first row decides their number.
// It returns nil when the key is absent or at fault.
func (l *loader) matrix(v yamlfile.Value, rows, columns int) [][]float64 {
	lines := v.Items()
	if len(lines) > 0 && !lines[0].IsList() {
		lines = []yamlfile.Value{v}
	}
	var matrix [][]float64
	for _, line := range lines {
		var row []float64
		for _, entry := range line.Items() {
			row = append(row, l.number(entry, 0))
		}
		if columns == 0 {
			columns = max(1, len(row))
		}
		if len(row) != columns {
			line.Errorf("expected a row of %d numbers, found %d", columns, len(row))
		}
		matrix = append(matrix, row)
	}
	if v.Exists() && len(matrix) != rows {
		v.Errorf("expected %d rows, as [[…], […]], found %d", rows, len(matrix))
	}
	if !v.OK() {
		return nil
	}
	return matrix
}

// byName decodes {name: number, …}, or one number that stands for all the names. It returns nil when the key is absent.
func byName(v yamlfile.Value, noun string, names []string, convert func(yamlfile.Value, float64) float64) map[string]float64 {
	if !v.Exists() {
		return nil
	}
	numbers := map[string]float64{}
	if !v.IsMapping() && !v.IsList() {
		for _, name := range names {
			numbers[name] = convert(v, 0)
		}
		return numbers
	}
	for _, entry := range v.Entries() {
		lookUp(entry, entry.Key(), noun, names)
		numbers[entry.Key()] = convert(entry, 0)
	}
	return numbers
}

// oneOrMany returns a list's items, or a lone value as a list of one.
func oneOrMany(v yamlfile.Value) []yamlfile.Value {
	if v.IsList() || v.IsMapping() || v.Text("") == "" {
		return v.Items()
	}
	return []yamlfile.Value{v}
}

func boundedList(v yamlfile.Value, limit int) []yamlfile.Value {
	items := v.Items()
	if len(items) > limit {
		v.Errorf("%d items are more than the limit of %d", len(items), limit)
		return nil
	}
	return items
}

func nonEmptyList(v yamlfile.Value, limit int, noun string) []yamlfile.Value {
	items := boundedList(v.Required(), limit)
	if len(items) == 0 {
		v.Errorf("list at least one %s", noun)
	}
	return items
}

// forbid records a problem with each of the keys that the mapping has.
func forbid(v yamlfile.Value, reason string, keys ...string) {
	for _, key := range keys {
		if value := v.Get(key); value.Exists() {
			value.Errorf("%s", reason)
		}
	}
}
