package yamlfile

import (
	"bytes"
	"fmt"
	"strings"
	"unicode"

	utf "golang.org/x/text/encoding/unicode"
)

// typography undoes what editors and web pages do to white space.
var typography = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\u00a0", " ", "\u202f", " ", "\ufeff", "", "\u200b", "")

// undecodable replaces bytes that are not UTF-8. A comment may hold them; a key or a value is refused.
const undecodable = "\ufffd"

// decodeText returns a file's text as UTF-8 with Unix line ends.
func decodeText(source []byte) (string, *Problem) {
	if len(source) > maxBytes {
		return "", &Problem{Message: "the file is larger than the limit of 1 MiB; is it the right file?"}
	}
	if order, ok := utf16Order(source); ok {
		decoded, err := utf.UTF16(order, utf.UseBOM).NewDecoder().Bytes(source)
		if err != nil {
			return "", &Problem{Message: "the file is damaged UTF-16; save it as UTF-8"}
		}
		source = decoded
	}
	lines := splitLines(typography.Replace(strings.ToValidUTF8(string(source), undecodable)))
	for i, line := range lines {
		lines[i] = strings.TrimRight(line, " \t")
		if column, message := checkLine(lines[i]); message != "" {
			return "", position{i + 1, column}.problem("%s", message)
		}
	}
	return strings.Join(lines, "\n") + "\n", nil
}

func splitLines(text string) []string { return strings.Split(text, "\n") }

// utf16Order detects UTF-16 by its byte-order mark or, as YAML does, by the zero byte of a leading ASCII character.
func utf16Order(source []byte) (utf.Endianness, bool) {
	switch {
	case len(source) < 2:
		return utf.BigEndian, false
	case bytes.HasPrefix(source, []byte{0xff, 0xfe}), source[0] != 0 && source[1] == 0:
		return utf.LittleEndian, true
	}
	return utf.BigEndian, bytes.HasPrefix(source, []byte{0xfe, 0xff}) || source[0] == 0 && source[1] != 0
}

// checkLine finds characters that YAML forbids or that could disturb a terminal.
func checkLine(line string) (column int, message string) {
	content := strings.TrimLeft(line, " \t")
	if tab := strings.IndexByte(line[:len(line)-len(content)], '\t'); tab >= 0 && !strings.HasPrefix(content, "#") {
		return tab + 1, "this line is indented with a tab; YAML needs spaces"
	}
	if strings.HasPrefix(line, "```") {
		return 1, "this line is a Markdown fence, not YAML; remove it"
	}
	for i, r := range []rune(line) {
		if unicode.IsControl(r) && r != '\t' {
			return i + 1, fmt.Sprintf("control character %U; the file must be text in UTF-8 or UTF-16", r)
		}
	}
	return 0, ""
}
