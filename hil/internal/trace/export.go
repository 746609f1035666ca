package trace

import (
	"bytes"
	_ "embed"
	"encoding/csv"
	"html/template"
	"slices"
	"strconv"
	"time"

	"tacet/internal/chart"
)

// CSV returns a row for each sample: the time, the true states and measured disturbances, the commands held, and the writes so far.
func (t *Trace) CSV() ([]byte, error) {
	var text bytes.Buffer
	table := csv.NewWriter(&text)
	row := slices.Concat([]string{"t"}, t.Rig.ReadingNames(), t.Rig.ActuatorNames(), []string{"writes"})
	number := func(value float64) string { return strconv.FormatFloat(value, 'g', 10, 64) }
	others, writes := slices.Concat(t.Disturbances, t.Commands), 0
	for k := range t.Errors[0] {
		if err := table.Write(row); err != nil {
			return nil, err
		}
		at := time.Duration(k) * t.Interval
		row = append(row[:0], number(at.Seconds()))
		for i, errors := range t.Errors {
			row = append(row, number(errors[k]+t.Rig.States[i].Setpoint))
		}
		for _, values := range others {
			row = append(row, number(values[k]))
		}
		for writes < len(t.Writes) && t.Writes[writes].Time <= at {
			writes++
		}
		row = append(row, strconv.Itoa(writes))
	}
	err := table.WriteAll([][]string{row})
	return text.Bytes(), err
}

//go:embed plot.html
var plotPage string

// Plot returns an HTML page with a chart for each reading and actuator, a line at each mark, and some notes below.
func (t *Trace) Plot(title, notes string, marks []time.Duration) ([]byte, error) {
	var events []float64
	for _, mark := range marks {
		events = append(events, mark.Seconds())
	}
	var charts []chart.Drawing
	add := func(c *chart.Chart) {
		c.Guide(chart.Mark, "event dashed", "", chart.At(events...))
		charts = append(charts, c.Draw())
	}
	for i, state := range t.Rig.States {
		c := t.chartOf(state.Name, state.Unit, t.Errors[i], state.Setpoint)
		c.Guide(chart.Rule, "setpoint dashed", "", chart.At(state.Setpoint))
		add(c)
	}
	for i, d := range t.Rig.MeasuredDisturbances {
		add(t.chartOf(d.Name, d.Unit, t.Disturbances[i], 0))
	}
	for j, actuator := range t.Rig.Actuators {
		c := t.chartOf(actuator.Name, actuator.Unit, t.Commands[j], 0)
		c.Guide(chart.Rug, "write", "", chart.At(t.writeTimes(actuator.Write.Device)...))
		add(c)
	}
	page, err := template.New("plot").Parse(plotPage)
	if err != nil {
		return nil, err
	}
	var text bytes.Buffer
	err = page.Execute(&text, map[string]any{"Title": title, "Notes": notes, "Charts": charts, "Style": template.CSS(chart.Style)})
	return text.Bytes(), err
}

func (t *Trace) chartOf(name, unit string, values []float64, offset float64) *chart.Chart {
	c := &chart.Chart{X: chart.Axis{Label: "time (s)", Max: max(t.Span(), t.Interval).Seconds()}, Y: chart.Axis{Label: name}, Class: "short"}
	if unit != "" {
		c.Y.Label += " (" + unit + ")"
	}
	c.Add(chart.Line, "signal", "", func(yield func(x, y float64) bool) {
		for k, value := range values {
			if !yield(float64(k)*t.Interval.Seconds(), value+offset) {
				return
			}
		}
	})
	return c
}

func (t *Trace) writeTimes(device string) []float64 {
	var times []float64
	for _, write := range t.Writes {
		if t.Rig.Devices[write.Device].Name == device {
			times = append(times, write.Time.Seconds())
		}
	}
	return times
}
