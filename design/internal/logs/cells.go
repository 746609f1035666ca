package logs

import "strings"

// separators are tried in this order. A space stands for any run of spaces and tabs.
const separators = "\t;,| "

// split appends a line's cells to dst, trimmed and without their quotes.
func split(dst []string, text string, separator byte) []string {
	for {
		for text != "" && (text[0] == ' ' || text[0] == '\t' && separator != '\t') {
			text = text[1:]
		}
		if text == "" && separator == ' ' {
			return dst
		}
		quoted := quotedLength(text)
		end := indexSeparator(text[quoted:], separator)
		if end < 0 {
			return append(dst, unquote(text))
		}
		dst, text = append(dst, unquote(text[:quoted+end])), text[quoted+end+1:]
	}
}

func indexSeparator(text string, separator byte) int {
	if separator == ' ' {
		return strings.IndexAny(text, " \t")
	}
	return strings.IndexByte(text, separator)
}

// quotedLength measures the quoted text at the start of a cell, in which a separator is only text.
func quotedLength(text string) int {
	length := 0
	for strings.HasPrefix(text[length:], `"`) { // a doubled quote continues the text
		end := strings.IndexByte(text[length+1:], '"')
		if end < 0 {
			break
		}
		length += end + 2
	}
	return length
}

func unquote(cell string) string {
	cell = strings.TrimSpace(cell)
	if last := len(cell) - 1; last > 0 && (cell[0] == '"' || cell[0] == '\'') && cell[last] == cell[0] {
		return strings.TrimSpace(strings.ReplaceAll(cell[1:last], `""`, `"`))
	}
	return cell
}

// uncomment removes a leading comment mark, and reports whether there was one. A spreadsheet's error
// value, such as #N/A, is no comment.
func uncomment(text string) (string, bool) {
	trimmed := strings.TrimLeft(text, " ")
	if trimmed == "" || trimmed[0] != '#' && trimmed[0] != '%' && !strings.HasPrefix(trimmed, "//") {
		return text, false
	}
	if end := strings.IndexAny(trimmed, separators); end > 1 && isSheetError(trimmed[:end]) {
		return text, false
	}
	return strings.TrimLeft(trimmed, "#%/"), true
}

func isSheetError(cell string) bool {
	return strings.HasPrefix(cell, "#") && (strings.HasSuffix(cell, "!") || cell == "#N/A" || cell == "#NAME?" || cell == "#NV")
}

// isBlank reports whether a line has nothing but separators.
func isBlank(text string) bool { return strings.TrimLeft(text, separators+"\"\u00a0") == "" }
