package overlay

import (
	"strings"
	"testing"
)

func parse(t *testing.T, source string) Tree {
	t.Helper()
	tree, err := Parse("file.yaml", []byte(source))
	if err != nil {
		t.Fatal(err)
	}
	return tree
}

func TestWith(t *testing.T) {
	const base = "{a: {b: 1, c: [1, 2]}, items: [{name: x, v: 1}, {name: y, v: 2}]}"
	for change, want := range map[string]string{
		"a: {b: 010}":                 "{a: {b: 010, c: [1, 2]}, items: [{name: x, v: 1}, {name: y, v: 2}]}",
		"a: {c: [3], d: {e: 4}}":      "{a: {b: 1, c: [3], d: {e: 4}}, items: [{name: x, v: 1}, {name: y, v: 2}]}",
		"a:":                          "{items: [{name: x, v: 1}, {name: y, v: 2}]}",
		"items: {y: {v: 5}}":          "{a: {b: 1, c: [1, 2]}, items: [{name: x, v: 1}, {name: y, v: 5}]}",
		"items: {z: {v: 3}, x: null}": "{a: {b: 1, c: [1, 2]}, items: [{name: y, v: 2}, {name: z, v: 3}]}",
	} {
		original := parse(t, base)
		if got, want := original.With(parse(t, change)).Text(), parse(t, want).Text(); string(got) != string(want) {
			t.Errorf("%s gave\n%s\nwant\n%s", change, got, want)
		}
		if string(original.Text()) != string(parse(t, base).Text()) {
			t.Errorf("%s changed the original", change)
		}
	}
}

func TestTextSurvivesARoundTrip(t *testing.T) {
	text := At(`µ <a> & "b" \ #c: 010`, "outer", "on").Text()
	if again := parse(t, string(text)).Text(); string(again) != string(text) || !strings.Contains(string(text), "010") {
		t.Errorf("%s became %s", text, again)
	}
}
