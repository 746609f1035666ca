package logs

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"tacet/internal/rig"
	"tacet/internal/yamlfile"
)

// readWorkbook reads the sheet that the rig names, or else the only one with the rig's columns.
func readWorkbook(content io.Reader, r *rig.Rig) (*table, error) {
	book, err := excelize.OpenReader(io.LimitReader(content, maxSheetBytes), excelize.Options{UnzipSizeLimit: maxSheetBytes})
	if err != nil {
		return nil, fmt.Errorf("this is not an xlsx workbook of up to 1 GiB unpacked (%w); save the data as CSV", err)
	}
	defer closeAfterReading(book)
	names := book.GetSheetList()
	if wanted := r.Log.Sheet; wanted != "" {
		i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, wanted) })
		if i < 0 {
			return nil, fmt.Errorf("log.sheet: there is no sheet %q; %s", wanted, yamlfile.Suggest(wanted, quoteAll(names)))
		}
		names = names[i : i+1]
	}
	return readOnlySheet(book, names, r)
}

func readOnlySheet(book *excelize.File, names []string, r *rig.Rig) (*table, error) {
	var found *table
	var foundIn excerpt
	var firstMiss error
	for _, name := range names {
		t, err := readSheet(book, name, r)
		if err != nil {
			err = fmt.Errorf("in sheet %s, %w", excerpt(name), err)
		}
		switch _, missed := errors.AsType[noHeaderError](err); {
		case missed:
			if firstMiss == nil {
				firstMiss = err
			}
		case err != nil:
			return nil, err
		case found != nil:
			return nil, fmt.Errorf("sheets %s and %s both have the rig's columns; choose one with log.sheet", foundIn, excerpt(name))
		default:
			found, foundIn = t, excerpt(name)
		}
	}
	switch {
	case found != nil && len(names) > 1:
		found.notes.say("read sheet %s, the only one with the rig's columns", foundIn)
	case found == nil && firstMiss != nil:
		return nil, firstMiss
	case found == nil:
		return nil, errors.New("this zip archive is not an xlsx workbook; unpack it, or save the data as CSV or xlsx")
	}
	return found, nil
}

func readSheet(book *excelize.File, name string, r *rig.Rig) (*table, error) {
	rows, err := book.Rows(name)
	if err != nil {
		return nil, noHeaderError{err} // a chart
	}
	defer closeAfterReading(rows)
	return readTable(&sheet{book: book, name: name, rows: rows}, r)
}

// sheet gives the stored values of its cells, which have more digits than the ones on screen.
type sheet struct {
	book  *excelize.File
	name  string
	rows  *excelize.Rows
	count int
}

var oneCell = strings.NewReplacer("\t", " ", "\n", " ", "\r", " ", `"`, "'")

func (s *sheet) next() (line, error) {
	if !s.rows.Next() {
		if err := s.rows.Error(); err != nil {
			return line{}, errorAt(s.count+1, "the sheet is damaged: %w", err)
		}
		return line{}, io.EOF
	}
	s.count++
	cells, err := s.rows.Columns(excelize.Options{RawCellValue: true})
	if err != nil {
		return line{}, errorAt(s.count, "the sheet is damaged: %w", err)
	}
	for i, cell := range cells {
		cells[i] = oneCell.Replace(cell)
	}
	return line{number: s.count, text: strings.Join(cells, "\t")}, nil
}

// shown returns a cell as it looks on screen, which alone tells a date or a percentage from a plain number.
func (s *sheet) shown(row, column int) string {
	rows, err := s.book.Rows(s.name)
	if err != nil {
		return ""
	}
	defer closeAfterReading(rows)
	var cells []string
	for ; row > 0 && err == nil && rows.Next(); row-- {
		cells, err = rows.Columns()
	}
	if column >= len(cells) {
		return ""
	}
	return cells[column]
}

// literalText matches the parts of a number format that are shown as they are, or only take up room.
var literalText = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].`)

// scalesToPercent tells the format 0.0%, which shows a hundred times the value, from 0.0"%", which only adds the sign.
// It loads the whole sheet.
func (s *sheet) scalesToPercent(row, column int) bool {
	cell, _ := excelize.CoordinatesToCellName(column+1, row) // a bad name fails below
	id, err := s.book.GetCellStyle(s.name, cell)
	if err != nil {
		return false
	}
	style, err := s.book.GetStyle(id)
	// A built-in format has no literal per cent sign.
	return err == nil && (style.CustomNumFmt == nil || strings.Contains(literalText.ReplaceAllString(*style.CustomNumFmt, ""), "%"))
}

// shownDate matches 12:30, 1/2/24, 01.02.2024, 1-May and May-24.
var shownDate = regexp.MustCompile(`\d:\d|\d[-/.]\d+[-/.]\d|\d-\pL{3}|\pL{3}[- ]\d`)

// applyStyle allows for a workbook's formats: it stores 45% as 0.45, and a time as a number of days.
func (t *table) applyStyle(c *column, row int) {
	if c.styled = true; t.sheet == nil || t.layout.separator != '\t' {
		return
	}
	stored, shown := t.cell(c.place), t.sheet.shown(row, c.place)
	switch {
	case shown == stored:
	case c == &t.clock.column:
		t.clock.inDays = shownDate.MatchString(shown)
	case strings.Contains(shown, "%") && t.sheet.scalesToPercent(row, c.place):
		c.scale *= 100
		t.notes.say("read %s in per cent, as the sheet shows it: %s", c.name, excerpt(shown))
	}
}

func quoteAll(texts []string) []string {
	quoted := make([]string, len(texts))
	for i, text := range texts {
		quoted[i] = excerpt(text).String()
	}
	return quoted
}
