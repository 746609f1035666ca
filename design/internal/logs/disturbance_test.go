package logs

import "testing"

func TestMeasuredDisturbances(t *testing.T) {
	type v = []float64
	const room = tank + "measured_disturbances: [{name: wind, region: 9, column: W}]\n"
	with := func(run Run, wind ...float64) []Run {
		run.Disturbances = [][]float64{wind}
		return []Run{run}
	}
	checkReadings(t, map[string]reading{
		"a column": {text: "t,W,x,u\n0,7,1,5\n1,8,2,6\n", rig: room, runs: with(tankRun(v{0, 1}, v{1, 2}, v{5, 6}), 7, 8)},
		"logged less often": {
			text: "t,W,x,u\n0,0,1,5\n1,,1,5\n2,,1,5\n3,3,1,5\n4,,1,5\n5,,1,5\n6,6,1,5\n", rig: room, note: "interpolated wind",
			runs: with(tankRun(v{0, 1, 2, 3, 4, 5, 6}, v{1, 1, 1, 1, 1, 1, 1}, v{5, 5, 5, 5, 5, 5, 5}), 0, 1, 2, 3, 4, 5, 6),
		},
		"not fed forward": {
			text: "t,x,u\n0,1,5\n1,2,6\n", rig: room + "design: {method: robust}", runs: []Run{tankRun(v{0, 1}, v{1, 2}, v{5, 6})},
		},
	})
}
