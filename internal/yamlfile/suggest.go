package yamlfile

import (
	"fmt"
	"slices"
	"strings"
)

// unknownKeys finds the keys that nobody asked for. It also returns the paths of the absent keys that they seem
// to be misspellings of, which need no problem of their own.
func (d *Document) unknownKeys() (problems []Problem, misspelt map[string]bool) {
	misspelt = map[string]bool{}
	keys := d.Keys()
	for _, v := range d.visited {
		for _, child := range v.node.children {
			if slices.Contains(v.node.asked, child.key) {
				continue
			}
			advice, meant := adviseOn(child, v.node.asked, keys)
			if meant != "" && v.node.child(meant) == nil {
				misspelt[join(v.path, meant)] = true
			}
			problem := child.keyAt.problem("unknown key %q; %s", child.key, advice)
			problem.Key = v.path
			problems = append(problems, *problem)
		}
	}
	return problems, misspelt
}

func adviseOn(entry *node, keysHere, keysAnywhere []string) (advice, meant string) {
	if before, _, found := strings.Cut(strings.ReplaceAll(entry.key, "=", " "), " "); found && slices.Contains(keysHere, before) && entry.kind == empty {
		return "put a colon after the key", before
	}
	if _, isNumber := parseFloat(entry.key); isNumber && entry.kind == empty {
		return "write decimals with a point, not a comma", ""
	}
	if meant := closest(entry.key, keysHere); meant != "" {
		return fmt.Sprintf("did you mean %q?", meant), meant
	}
	advice = "the keys here are " + strings.Join(keysHere, ", ")
	for _, path := range keysAnywhere {
		if path == entry.key {
			return "it is a top-level key, so check the indentation; " + advice, ""
		}
		if parent, found := strings.CutSuffix(path, "."+entry.key); found {
			return fmt.Sprintf("it is a key of %s, so check the indentation; %s", parent, advice), ""
		}
	}
	return advice, ""
}

// Suggest words the remedy for a name that is not among the choices: the closest one, or else all of them.
func Suggest(name string, choices []string) string {
	if meant := closest(name, choices); meant != "" {
		return fmt.Sprintf("did you mean %q?", meant)
	}
	if len(choices) == 0 {
		return "there are none to choose from"
	}
	return "choose from " + strings.Join(choices, ", ")
}

// closest returns the choice that name is most likely a slip for, or "".
func closest(name string, choices []string) string {
	typed := fold(name)
	best, least := "", len(typed)/4+2
	for _, choice := range choices {
		wanted := fold(choice)
		if max(len(typed)-len(wanted), len(wanted)-len(typed)) >= least {
			continue
		}
		if d := editDistance(typed, wanted); d < least && d < len(wanted) {
			best, least = choice, d
		}
	}
	return best
}

var separators = strings.NewReplacer("_", "", "-", "", " ", "")

func fold(name string) []rune { return []rune(separators.Replace(strings.ToLower(name))) }

// editDistance counts insertions, deletions, substitutions and swaps of neighbours.
func editDistance(a, b []rune) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range b {
			substitute := old[j]
			if a[i] != b[j] {
				substitute++
			}
			row[j+1] = min(substitute, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
