// Package baseline finds tuned periodic control: the slowest fixed period whose cost is within 10% of the cost
// of writing on every tick. It is the fair rival of a trigger, since savings against every tick flatter any rule.
package baseline

import "math"

// Tolerance is the share by which the cost may exceed that of writing on every tick.
const Tolerance = 0.1

// Limit returns the highest cost that counts as being as good as every tick. A run may stop once it is past it.
func Limit(everyTickCost float64) float64 { return (1 + Tolerance) * everyTickCost }

// Tune returns the number of ticks between the writes of tuned periodic control, from 1 to maxEvery.
//
// cost runs the loop with a write on every so many ticks, and returns +Inf for a run that fails. It is called once
// at most for each period and never for 1, some 20 times in all.
//
// The cost does not rise steadily with the period, as it depends on where the writes fall among the disturbances.
// Plain bisection would stop at the first unlucky period and so understate the baseline. Tune looks past failures
// instead, and then scans downwards.
func Tune(everyTickCost float64, maxEvery int, cost func(every int) float64) int {
	known := map[int]bool{1: true}
	passes := func(every int) bool {
		if _, tried := known[every]; !tried {
			c := cost(every)
			known[every] = c <= Limit(everyTickCost) && !math.IsInf(c, 1)
		}
		return known[every]
	}
	good, bad := scanDown(ceiling(max(maxEvery, 1), passes), passes)
	for bad-good > 1 {
		if middle := good + (bad-good)/2; passes(middle) {
			good = middle
		} else {
			bad = middle
		}
	}
	return good
}

// ceiling doubles the period until it has failed twice in a row, or reaches maxEvery.
func ceiling(maxEvery int, passes func(int) bool) int {
	every := 1
	for failures := 0; failures < 2 && every < maxEvery; {
		every += min(every, maxEvery-every)
		if failures++; passes(every) {
			failures = 0
		}
	}
	return every
}

// scanDown returns the first period that passes on a geometric grid from top, and the grid point before it.
func scanDown(top int, passes func(int) bool) (good, bad int) {
	const ratio = 0.9
	good, bad = top, top
	for !passes(good) {
		good, bad = max(1, int(ratio*float64(good))), good
	}
	return good, bad
}
