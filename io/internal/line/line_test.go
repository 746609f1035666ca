package line

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// These are the lines that sketches in the field send, so they must keep their meaning.
var samples = map[string]struct {
	line   Line
	values string
}{
	"1.0,2.0":                {Line{Kind: Reading, Fields: 2}, "[1 2]"},
	" -1.5e2,\t+.5 \r":       {Line{Kind: Reading, Fields: 2}, "[-150 0.5]"},
	"1,2,3@65537":            {Line{Kind: Reading, Fields: 3, Number: 1, Numbered: true}, "[1 2]"},
	"123456789*4B37":         {Line{Kind: Reading, Fields: 1, Checked: true}, "[1.23456789e+08 0]"},
	"123456789*4b37\r":       {Line{Kind: Reading, Fields: 1, Checked: true}, "[1.23456789e+08 0]"},
	"nan,-ovf":               {Line{Kind: Reading, Fields: 2}, "[NaN NaN]"},
	"ok":                     {line: Line{Kind: Answer}},
	"ok@7\r":                 {line: Line{Kind: Answer, Number: 7, Numbered: true}},
	"# 1,2":                  {line: Line{Kind: Comment}},
	"\r":                     {line: Line{Kind: Comment}},
	"123456788*4B37":         {line: Line{Kind: BadChecksum}},
	"1,":                     {},
	"1 2":                    {},
	"1.2.3":                  {},
	"0x10":                   {},
	"1_000":                  {},
	"1e999":                  {},
	"1e 2":                   {},
	"1@":                     {},
	"1*":                     {},
	"1*12345":                {},
	strings.Repeat("1", 400): {},
}

func TestParse(t *testing.T) {
	for text, want := range samples {
		values := make([]float64, 2)
		if got := Parse([]byte(text), values); got != want.line || got.Kind == Reading && fmt.Sprint(values) != want.values {
			t.Errorf("%q gives %+v and %v", text, got, values)
		}
		data := []byte(text)
		if testing.AllocsPerRun(100, func() { Parse(data, values) }) > 0 {
			t.Errorf("%q allocates", text)
		}
	}
}

func TestCommandsArePlainDecimals(t *testing.T) {
	got := string(AppendCommand(nil, []float64{0, 100, -0.000001, 1e9, 0.25}, 65535))
	if text, _, _ := strings.Cut(got, "*"); text != "0,100,-0.000001,1000000000,0.25@65535" || !Parse([]byte(got[:len(got)-1]), nil).Checked {
		t.Errorf("%q", got)
	}
}

// FuzzParse holds every reading to what the standard library makes of its fields.
func FuzzParse(f *testing.F) {
	for text := range samples {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		values := make([]float64, 4)
		l := Parse([]byte(text), values)
		if l.Kind != Reading {
			return
		}
		fields := strings.Split(text[:strings.IndexAny(text+"@", "@*")], ",")
		if len(fields) != l.Fields {
			t.Fatalf("%d fields, want %d", l.Fields, len(fields))
		}
		for i, field := range fields[:min(len(fields), len(values))] {
			want, err := strconv.ParseFloat(strings.TrimSpace(field), 64)
			if finite := err == nil && want-want == 0; finite && values[i] != want || !finite && !math.IsNaN(values[i]) {
				t.Fatalf("%q gives %v", field, values[i])
			}
		}
	})
}

func TestTheZeroCommandIsWellFormedAndHasNoOtherDigit(t *testing.T) {
	for fields := 1; fields <= 3; fields++ {
		command, values := ZeroCommand(fields), slices.Repeat([]float64{1}, fields)
		l := Parse(bytes.TrimSuffix(command, []byte("\n")), values)
		if !l.Checked || !l.Numbered || l.Fields != fields || slices.Max(values) != 0 || bytes.ContainsAny(command, "123456789") ||
			len(command) >= MaxFieldLength*fields+12 { // the reference sketch's buffer
			t.Errorf("%d fields: %q", fields, command)
		}
	}
}
