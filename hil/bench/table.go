package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
)

type verdict string

const (
	met        verdict = "met"
	missed     verdict = "**missed**"
	unmeasured verdict = "not measured"
)

func atMost(value, limit float64) verdict {
	switch {
	case math.IsNaN(value):
		return unmeasured
	case value <= limit:
		return met
	}
	return missed
}

// row is one line of the table.
type row struct {
	measure  string
	values   []float64 // by contender; NaN or absent where there is none
	againstC string
	target   string
	verdict  verdict
}

// ownRow is a figure that only tacet has, with a fixed limit.
func ownRow(measure string, value, limit float64) row {
	return row{measure: measure, values: []float64{value}, target: fmt.Sprintf("≤ %g", limit), verdict: atMost(value, limit)}
}

func writeTable(w io.Writer, rows []row) {
	fmt.Fprintf(w, "| Measure | %v | %v | %v | %v | tacet against C | Target | Verdict |\n", daemonLoop, cLoop, goLoop, pythonLoop)
	fmt.Fprintln(w, "|---|--:|--:|--:|--:|--:|---|---|")
	for _, r := range rows {
		var cells [contenderCount]string
		for i, value := range r.values {
			cells[i] = figure(value)
		}
		fmt.Fprintf(w, "| %s | %s | %s | %s | %s |\n", r.measure, strings.Join(cells[:], " | "), r.againstC, r.target, r.verdict)
	}
}

// figure shows about three digits.
func figure(value float64) string {
	decimals := 2
	switch size := math.Abs(value); {
	case math.IsNaN(value):
		return ""
	case size >= 100:
		decimals = 0
	case size >= 10:
		decimals = 1
	}
	return strconv.FormatFloat(value, 'f', decimals, 64)
}

// quantile interpolates between the known values. It is NaN when there are none.
func quantile(share float64, values []float64) float64 {
	known := slices.DeleteFunc(slices.Sorted(slices.Values(values)), math.IsNaN)
	if len(known) == 0 {
		return math.NaN()
	}
	whole, part := math.Modf(share * float64(len(known)-1))
	below, above := known[int(whole)], known[min(int(whole)+1, len(known)-1)]
	return below + part*(above-below)
}
