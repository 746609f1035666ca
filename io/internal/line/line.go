// Package line encodes and decodes the serial line protocol. It does no I/O, and allocates only where it says so.
//
//	reading   1.0,2.0[@SEQUENCE][*CHECKSUM]
//	command   0.25,1[@ID*CHECKSUM]
//	answer    ok[@ID][*CHECKSUM]
//	comment   # anything
package line

import (
	"bytes"
	"math"
	"strconv"
	"strings"

	"tacet/io/codec"
	"tacet/io/internal/crc"
)

// MaxLength is the longest line, without its ending.
const MaxLength = 512

// Kind is what a line turned out to be.
type Kind uint8

// The kinds.
const (
	Text        Kind = iota // not part of the protocol: a banner, or damage
	Comment                 // or blank
	Reading                 // numbers, however many
	Answer                  // to a command
	BadChecksum             // anything whose checksum is there and wrong
)

// Line is a decoded line.
type Line struct {
	Kind     Kind
	Fields   int    // how many numbers a reading has
	Number   uint16 // the sequence number or the command's id, modulo 65536
	Numbered bool
	Checked  bool // it carried a checksum
}

// Parse decodes a line without its newline, and stores as many of a reading's numbers as fit in values.
// A field that says "no reading" becomes NaN.
func Parse(text []byte, values []float64) (l Line) {
	text = bytes.TrimSuffix(text, []byte{'\r'})
	if len(trim(text)) == 0 || text[0] == '#' {
		return Line{Kind: Comment}
	}
	if star := bytes.IndexByte(text, '*'); star >= 0 {
		sum, ok := unsigned(text[star+1:], 16, 4)
		if !ok {
			return Line{}
		}
		if text, l.Checked = text[:star], true; sum != crc.Sum(text) {
			return Line{Kind: BadChecksum}
		}
	}
	if at := bytes.IndexByte(text, '@'); at >= 0 {
		if l.Number, l.Numbered = unsigned(text[at+1:], 10, 10); !l.Numbered {
			return Line{}
		}
		text = text[:at]
	}
	if string(trim(text)) == "ok" {
		l.Kind = Answer
		return l
	}
	for more := true; more; l.Fields++ {
		var field []byte
		field, text, more = bytes.Cut(text, []byte{','})
		value, ok := number(trim(field))
		if !ok {
			return Line{}
		}
		if l.Fields < len(values) {
			values[l.Fields] = value
		}
	}
	l.Kind = Reading
	return l
}

func trim(text []byte) []byte {
	for len(text) > 0 && (text[0] == ' ' || text[0] == '\t') {
		text = text[1:]
	}
	for n := len(text); n > 0 && (text[n-1] == ' ' || text[n-1] == '\t'); n-- {
		text = text[:n-1]
	}
	return text
}

// unsigned reads a whole number modulo 65536. Leading zeros are optional, as Arduino's print leaves them out.
func unsigned(text []byte, base uint16, maxDigits int) (n uint16, ok bool) {
	text = trim(text)
	for _, c := range text {
		digit := base
		if c >= '0' && c <= '9' {
			digit = uint16(c - '0')
		} else if lower := c | 0x20; lower >= 'a' && lower <= 'f' {
			digit = uint16(lower-'a') + 10
		}
		if digit >= base {
			return 0, false
		}
		n = n*base + digit
	}
	return n, len(text) > 0 && len(text) <= maxDigits
}

// Within these bounds strconv neither allocates nor fails.
const (
	maxNumberLength = 32
	maxExponent     = 250
)

func number(text []byte) (float64, bool) {
	magnitude := withoutSign(text)
	if len(text) > maxNumberLength || !isDecimal(magnitude) {
		return math.NaN(), meansNoReading(magnitude)
	}
	value, err := strconv.ParseFloat(string(text), 64)
	return value, err == nil
}

func withoutSign(text []byte) []byte {
	if len(text) > 0 && (text[0] == '-' || text[0] == '+') {
		return text[1:]
	}
	return text
}

func meansNoReading(text []byte) bool {
	return bytes.EqualFold(text, []byte("nan")) || bytes.EqualFold(text, []byte("inf")) || bytes.EqualFold(text, []byte("ovf"))
}

func isDecimal(text []byte) bool {
	digits, points := 0, 0
	for i, c := range text {
		switch {
		case c >= '0' && c <= '9':
			digits++
		case c == '.' && points == 0:
			points++
		case c == 'e' || c == 'E':
			written := withoutSign(text[i+1:])
			exponent, ok := unsigned(written, 10, 3)
			return digits > 0 && ok && exponent <= maxExponent && len(trim(written)) == len(written)
		default:
			return false
		}
	}
	return digits > 0
}

// MaxFieldLength bounds the text of one value in a command, with its comma.
const MaxFieldLength = 20

// AppendCommand appends a whole command line. The values, of which there is at least one, came from a codec.
func AppendCommand(dst []byte, values []float64, id uint16) []byte {
	start := len(dst)
	dst = AppendPlainCommand(dst, values)
	dst[len(dst)-1] = '@'
	return appendChecksum(strconv.AppendUint(dst, uint64(id), 10), start)
}

// AppendPlainCommand is AppendCommand without the ID and the checksum.
func AppendPlainCommand(dst []byte, values []float64) []byte {
	for _, v := range values {
		dst = append(appendValue(dst, v), ',')
	}
	dst[len(dst)-1] = '\n'
	return dst
}

func appendChecksum(dst []byte, start int) []byte {
	sum := crc.Sum(dst[start:])
	const hex = "0123456789ABCDEF"
	return append(dst, '*', hex[sum>>12], hex[sum>>8&15], hex[sum>>4&15], hex[sum&15], '\n')
}

// ZeroCommand returns a whole command that sets every field to 0 and has no other digit anywhere, so that it means
// the same to a sketch that takes any run of digits for a value. The runs make whole commands, so that such a sketch
// keeps its fields in step. It pads with zeros until the checksum suits. It allocates, and returns nil if no padding
// that fits a board's buffer will do, as for any more than three fields.
func ZeroCommand(fields int) []byte {
	const longestID, longestField = 9, 12
	zeros := func(n int) string { return strings.Repeat("0", n) }
	for padding := range 2*longestField + longestID {
		for id := 1; id <= min(longestID, padding+1); id++ {
			for first := 1; first <= min(longestField, padding+2-id); first++ {
				text, last := zeros(first), padding+3-id-first
				if fields > 1 {
					text += strings.Repeat(",0", fields-2) + "," + zeros(last)
				}
				command := appendChecksum([]byte(text+"@"+zeros(id)), 0)
				runs := bytes.FieldsFunc(command, func(r rune) bool { return r != '0' })
				if last <= longestField && !bytes.ContainsAny(command, "123456789") && len(runs)%fields == 0 {
					return command
				}
			}
		}
	}
	return nil
}

// appendValue writes no exponent, which Arduino's parseFloat would misread.
func appendValue(dst []byte, v float64) []byte {
	dst = strconv.AppendFloat(dst, v, 'f', codec.Decimals, 64)
	return bytes.TrimSuffix(bytes.TrimRight(dst, "0"), []byte{'.'})
}
