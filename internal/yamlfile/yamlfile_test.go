package yamlfile

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	utf "golang.org/x/text/encoding/unicode"

	"tacet/internal/exit"
)

// read parses a text, hands its root to walk and returns whatever was wrong.
func read(text string, walk func(Value)) error {
	doc, err := Parse("f.yaml", []byte(text))
	if err != nil {
		return err
	}
	walk(doc.Root())
	return doc.Err()
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) || exit.CodeOf(err) != exit.BadInput {
		t.Errorf("got %v\nwant bad input with %q", err, want)
	}
}

func checkScalars[T any](t *testing.T, convert func(Value) T, good map[string]T, bad map[string]string) {
	t.Helper()
	for text, want := range good {
		var got T
		if err := read("k: "+text, func(root Value) { got = convert(root.Get("k")) }); err != nil || !cmp.Equal(got, want) {
			t.Errorf("%s gave %v, %v; want %v", text, got, err, want)
		}
	}
	for text, want := range bad {
		wantError(t, read("k: "+text, func(root Value) { convert(root.Get("k")) }), want)
	}
}

func TestNumbers(t *testing.T) {
	checkScalars(t, func(v Value) float64 { return v.FloatOrInf(7) },
		map[string]float64{
			"1e-3": 1e-3, "1E3": 1e3, "-.5": -0.5, "+2.": 2, "010": 10, "0x10": 16, "1_000": 1000, `"1.5"`: 1.5, "−2": -2,
			".inf": math.Inf(1), "-.Inf": math.Inf(-1), "inf": math.Inf(1), "3 # three": 3, "3\t# three": 3,
		},
		map[string]string{
			".nan": "expected a number", "1e999": "expected a number", "0,5": "decimal point", "": "found nothing",
			"[1]": "found a list", "1:30": "expected a number", "true": "expected a number",
		})
	checkScalars(t, func(v Value) float64 { return v.Float(7) }, nil, map[string]string{".inf": "must be finite"})
	checkScalars(t, func(v Value) int { return v.Int(7, 0, 65535) },
		map[string]int{"0": 0, "0100": 100, "0xFFFF": 65535, "3.0": 3},
		map[string]string{"-1": "from 0 to 65535", "65536": "from 0 to 65535", "1.5": "whole number", "1e30": "whole number"})
	checkScalars(t, func(v Value) uint64 { return v.Uint64(7) },
		map[string]uint64{"18446744073709551615": math.MaxUint64}, map[string]string{"-1": "zero or more"})
}

func TestQuantities(t *testing.T) {
	checkScalars(t, func(v Value) time.Duration { return v.Duration(7) },
		map[string]time.Duration{
			"1ms": time.Millisecond, "1 ms": time.Millisecond, "1e-3s": time.Millisecond, "100µs": 100 * time.Microsecond,
			"0": 0, "2min": 2 * time.Minute, "1m30s": 90 * time.Second, "0.1s": 100 * time.Millisecond, "2d": 48 * time.Hour,
		},
		map[string]string{"0.001": "with its unit", "-1s": "negative", "1kHz": "with its unit", "1e30s": "with its unit", "1,5s": "with its unit"})
	checkScalars(t, func(v Value) int64 { return v.Bytes(7) },
		map[string]int64{"500MB": 500e6, "8 GiB": 8 << 30, "1.5kB": 1500},
		map[string]string{"500": "with its unit", "-1MB": "with its unit"})
}

func TestWords(t *testing.T) {
	checkScalars(t, func(v Value) string { return v.Text("unset") },
		map[string]string{
			"y": "y", "n": "n", "on": "on", "true": "true", "1e3": "1e3", "007": "007", "1.50": "1.50", "": "unset",
			`"a: b # c"`: "a: b # c", "'it''s'": "it's", "°C": "°C", ">\n  a\n  b": "a b", "serial:///dev/x?a=1&b=2": "serial:///dev/x?a=1&b=2",
		},
		map[string]string{`"a\e[2Jb"`: "control characters", "{a: b}": "expected text"})
	checkScalars(t, func(v Value) bool { return v.Bool(false) },
		map[string]bool{"true": true, "Yes": true, "off": false}, map[string]string{"1": "true or false"})
	checkScalars(t, func(v Value) string { return v.OneOf("", "static", "dynamic") },
		map[string]string{"Static": "static"}, map[string]string{"dinamic": `did you mean "dynamic"`, "none": "choose from static, dynamic"})
}

func TestCommasInsideParenthesesDoNotSplit(t *testing.T) {
	texts := func(v Value) (all []string) {
		values := v.Items
		if v.IsMapping() {
			values = v.Entries
		}
		for _, item := range values() {
			all = append(all, item.Key()+item.Text(""))
		}
		return all
	}
	checkScalars(t, texts, map[string][]string{
		"[monomials(2, x, y), sin(x)]":                   {"monomials(2, x, y)", "sin(x)"},
		"[f(g(a,b), 1e-3)*y, n]":                         {"f(g(a, b), 1e-3)*y", "n"},
		"[sin(x, y]":                                     {"sin(x", "y"},
		`["a(", "b)"]`:                                   {"a(", "b)"},
		"[-x, x^2, x**2, x * y, -1]":                     {"-x", "x^2", "x**2", "x * y", "-1"},
		"{a: tcp://h:1?x=1&y=2, b: 12:30, c: tcp://h:2}": {"atcp://h:1?x=1&y=2", "b12:30", "ctcp://h:2"},
		"{a: f(x, x, y), b: 2}":                          {"af(x, x, y)", "b2"},
	}, nil)
}

func TestEncodings(t *testing.T) {
	const text = "# °C\nouter:\n  k: 20°\n"
	encode := func(order utf.Endianness, bom utf.BOMPolicy) string {
		encoded, err := utf.UTF16(order, bom).NewEncoder().String(text)
		if err != nil {
			t.Fatal(err)
		}
		return encoded
	}
	for _, variant := range []string{
		"\ufeff" + text, "# \xb0C\n" + strings.ReplaceAll(text, "outer:", "outer: # \xb5s"), strings.ReplaceAll(text, "\n", "\r\n"), strings.ReplaceAll(text, "\n", "\r"),
		strings.ReplaceAll(text, " ", "\u00a0"), strings.ReplaceAll(text, ": ", ":\t"), strings.ReplaceAll(text, "\n", " \t\n\t\n"),
		"%YAML 1.2\n---\n" + text + "...\n", "---\n" + text + "---\n", strings.TrimSpace(text),
		encode(utf.LittleEndian, utf.UseBOM), encode(utf.BigEndian, utf.UseBOM), encode(utf.LittleEndian, utf.IgnoreBOM),
	} {
		var got string
		if err := read(variant, func(root Value) { got = root.Get("outer").Get("k").Text("") }); err != nil || got != "20°" {
			t.Errorf("%q gave %q, %v", variant, got, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	laughs := "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n"
	for i := 1; i < 12; i++ {
		laughs += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i, strings.Repeat(fmt.Sprintf("*a%d, ", i-1), 10))
	}
	var stairs strings.Builder
	for i := range 100 {
		stairs.WriteString(strings.Repeat(" ", i) + "a:\n")
	}
	for text, want := range map[string]string{
		"period: 1\nperiod: 2":           `f.yaml:2:1: duplicate key "period", first given on line 1`,
		"perod: 1":                       `f.yaml:1:1: unknown key "perod"; did you mean "period"?`,
		"design: {Method: a}":            `f.yaml:1:10: design: unknown key "Method"; did you mean "method"?`,
		"design: {}\nmethod: a":          "it is a key of design, so check the indentation",
		"design: {period: 1}":            "it is a top-level key",
		"design: {method a}":             "colon after the key",
		"design: {method: 0,5}":          "decimals with a point",
		"design: 3":                      "f.yaml:1:9: design: expected keys with values",
		"design:\n\tmethod: a":           "f.yaml:2:1: this line is indented with a tab",
		"period: 20\xb0":                 "f.yaml:1:9: this text is not UTF-8",
		"# nothing\n":                    "f.yaml: the file is empty",
		"```yaml\nperiod: 1\n```":        "Markdown fence",
		strings.Repeat("- ", 40):         "nested deeper",
		strings.Repeat("-\n", 40):        "found a list",
		"period: \x1b[2J":                "control character U+001B",
		"period: [1, 2":                  "not valid YAML",
		"period: 1\n---\nperiod: 2":      "second document",
		"period: *a":                     "no anchor &a",
		"period: &a [*a]":                "no anchor &a",
		"period: !!binary aGk=":          "tags such as",
		laughs:                           "aliases expand",
		stairs.String():                  "nested deeper",
		strings.Repeat("[", 40_000):      "nested deeper",
		strings.Repeat("- ", 40_000):     "limit of",
		strings.Repeat("a: 1\n", 20_000): "more than the limit",
		strings.Repeat("#", maxBytes+1):  "larger than the limit",
	} {
		wantError(t, read(text, func(root Value) {
			root.Get("period").Text("")
			root.Get("design").Get("method").Text("")
		}), want)
	}
}

func TestProblemsComeTogetherInOrderWithoutEchoes(t *testing.T) {
	err := read("items:\n  - {size: big}\n  - {szie: 1}\n  - 3\nname: x\n", func(root Value) {
		root.Get("name").Errorf("is too short")
		for _, item := range root.Get("items").Items() {
			if size := item.Get("size"); size.Required().Float(0) <= 0 {
				size.Errorf("must be positive")
			}
		}
		if root.OK() || root.Get("items").OK() || !root.Get("other").OK() {
			t.Error("OK does not follow the problems")
		}
	})
	want := `f.yaml has 4 problems
f.yaml:2:12: items[0].size: expected a number, found "big"
     2 |   - {size: big}
       |            ^
f.yaml:3:6: items[1]: unknown key "szie"; did you mean "size"?
     3 |   - {szie: 1}
       |      ^
f.yaml:4:5: items[2]: expected keys with values (key: value), found "3"
     4 |   - 3
       |     ^
f.yaml:5:7: name: is too short
     5 | name: x
       |       ^`
	if diff := cmp.Diff(want, fmt.Sprint(err)); diff != "" {
		t.Error(diff)
	}
}

func TestMergeKeysYieldToOwnKeys(t *testing.T) {
	var got []float64
	err := read("a: &base {p: 1, q: 2}\nb:\n  q: 3\n  <<: *base\nc: {<<: *base, p: 4}\n", func(root Value) {
		for _, entry := range root.Entries() {
			got = append(got, entry.Get("p").Float(0), entry.Get("q").Float(0))
		}
	})
	if err != nil || !cmp.Equal(got, []float64{1, 2, 1, 3, 4, 2}) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestLoad(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f.yaml")
	if _, err := Load(path); !errors.Is(err, os.ErrNotExist) || exit.CodeOf(err) != exit.BadInput {
		t.Errorf("a missing file gave %v", err)
	}
	_, err := Load("/dev/zero")
	wantError(t, err, "larger than the limit")
}

func FuzzParse(f *testing.F) {
	f.Add("a: &x {b: [f(1, 2), 'c'], d: 1ms}\ne:\n  - <<: *x\n  - >\n    text\n")
	f.Add("? a\n: b\n")
	var walk func(Value)
	walk = func(v Value) {
		switch {
		case v.IsList():
			for _, item := range v.Items() {
				walk(item)
			}
		case v.IsMapping():
			walk(v.Get("a"))
		default:
			v.Duration(0)
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		if err := read(text, walk); err != nil && strings.ContainsAny(err.Error(), "\x00\x1b\r") {
			t.Errorf("a control character reached the message %q", err)
		}
	})
}
