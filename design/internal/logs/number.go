package logs

import (
	"math"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/width"
)

// content is what a cell turned out to hold.
type content uint8

const (
	aNumber content = iota
	nothing         // empty, or a mark for a missing value
	junk
)

// overload is what bench instruments report for a reading out of range. Nothing as large is a measurement.
const overload = 9.9e37

var missingMarks = map[string]bool{
	"": true, "-": true, "--": true, "---": true, "?": true, "na": true, "n/a": true, "null": true, "none": true,
	"nan": true, "-nan": true, "-nan(ind)": true, "<na>": true, "ovf": true, "—": true, "∞": true, "-∞": true,
}

// The two decimal marks, as indices.
const (
	point = iota
	comma
)

const marks = ".,"

// sighting is the first cell of some kind.
type sighting struct {
	line int
	cell string
}

// numbers reads one column's cells, and keeps what they show about its decimal mark.
type numbers struct {
	declared string // log.decimal
	suffix   string // a unit that may follow each number

	certain  [2]sighting // by mark: 0,5 can only have a decimal comma
	doubtful [2]sighting // but 1,234 may be a whole number
}

func (n *numbers) read(cell string, line int) (float64, content) {
	if cell == "" {
		return math.NaN(), nothing
	}
	if value, ok := n.readPlain(cell, line); ok {
		return measured(value)
	}
	return n.readDressed(cell, line)
}

func (n *numbers) readPlain(cell string, line int) (float64, bool) {
	plain, mark := cell, point
	if strings.IndexByte(cell, ',') >= 0 {
		plain, mark = strings.Replace(cell, ",", ".", 1), comma
	}
	if n.declared != "" && strings.IndexByte(cell, marks[1-strings.Index(marks, n.declared)]) >= 0 {
		return 0, false
	}
	value, err := strconv.ParseFloat(plain, 64)
	if err != nil || strings.IndexByte(plain, '_') >= 0 {
		return 0, false
	}
	n.witness(mark, plain, sighting{line, cell})
	return value, true
}

func measured(value float64) (float64, content) {
	if math.Abs(value) < overload {
		return value, aNumber
	}
	return math.NaN(), nothing
}

func (n *numbers) witness(mark int, plain string, seen sighting) {
	if n.certain[mark].line != 0 {
		return
	}
	whole, fraction, found := strings.Cut(strings.TrimLeft(plain, "+-"), ".")
	switch {
	case !found:
	case len(fraction) != 3 || whole == "" || len(whole) > 3 || whole[0] == '0' || strings.ContainsAny(fraction, "eE"):
		n.certain[mark] = seen
	case n.doubtful[mark].line == 0:
		n.doubtful[mark] = seen
	}
}

var (
	// typeset maps the minus signs and thousands separators of locales to two. A lone 0xA0 is the
	// no-break space of the Windows code pages.
	typeset = strings.NewReplacer("−", "-", "–", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ", "\xa0", " ", "'", " ", "’", " ")

	// dressed matches, by decimal mark, a number that may have thousands separators.
	dressed = [2]*regexp.Regexp{
		point: regexp.MustCompile(`^[-+]?([1-9]\d{0,2}([, ]\d{3})+|\d*)(\.\d*)?([eE][-+]?\d+)?$`),
		comma: regexp.MustCompile(`^[-+]?([1-9]\d{0,2}([. ]\d{3})+|\d*)(,\d*)?([eE][-+]?\d+)?$`),
	}
	undress = [2]*strings.Replacer{
		point: strings.NewReplacer(",", "", " ", ""),
		comma: strings.NewReplacer(".", "", " ", "", ",", "."),
	}
)

// readDressed reads a number with a unit, thousands separators or a typographic minus.
func (n *numbers) readDressed(cell string, line int) (float64, content) {
	if missingMarks[strings.ToLower(cell)] || isSheetError(cell) {
		return math.NaN(), nothing
	}
	bare := strings.TrimSpace(width.Fold.String(typeset.Replace(strings.TrimSuffix(cell, n.suffix))))
	if bare != cell {
		if value, ok := n.readPlain(bare, line); ok {
			return measured(value)
		}
	}
	for mark, pattern := range dressed {
		if n.declared != "" && n.declared[0] != marks[mark] || !pattern.MatchString(bare) {
			continue
		}
		if strings.Contains(bare, " ") && strings.IndexByte(bare, marks[1-mark]) >= 0 {
			continue // 1 234,567 has one kind of thousands separator, not two
		}
		plain := undress[mark].Replace(bare)
		if value, err := strconv.ParseFloat(plain, 64); err == nil {
			n.witness(mark, plain, sighting{line, cell})
			return measured(value)
		}
	}
	return math.NaN(), junk
}

// checkDecimals refuses a file in which a number such as 1,234 could be either of two.
func (t *table) checkDecimals() error {
	if t.decimal != "" {
		return nil
	}
	var anywhere [2]bool
	for _, c := range t.columns() {
		for mark := range anywhere {
			anywhere[mark] = anywhere[mark] || c.certain[mark].line != 0
		}
	}
	for _, c := range t.columns() {
		for mark, seen := range c.doubtful {
			switch {
			case seen.line == 0, c.certain[mark].line != 0 && c.certain[1-mark].line == 0:
			case anywhere[1-mark], !anywhere[mark] && mark == comma && t.layout.separator != ';':
				return errorAt(seen.line, `%s in column %s may have a decimal mark or a thousands separator; `+
					`set log.decimal to "." or "," in the rig file`, excerpt(seen.cell), c.name)
			case !anywhere[mark] && t.layout.separator == ';':
				t.notes.say("took %q as the decimal mark, as in %s; set log.decimal if it separates thousands",
					marks[mark:mark+1], excerpt(seen.cell))
				return nil
			}
		}
	}
	return nil
}
