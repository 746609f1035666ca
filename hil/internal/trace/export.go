package trace

import (
	"bytes"
	"encoding/csv"
	"image/color"
	"math"
	"slices"
	"strconv"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// CSV returns a row for each sample: the time, the true states, the commands held, and the writes so far.
func (t *Trace) CSV() ([]byte, error) {
	var text bytes.Buffer
	table := csv.NewWriter(&text)
	row := slices.Concat([]string{"t"}, t.Rig.StateNames(), t.Rig.ActuatorNames(), []string{"writes"})
	number := func(value float64) string { return strconv.FormatFloat(value, 'g', 10, 64) }
	writes := 0
	for k := range t.Errors[0] {
		if err := table.Write(row); err != nil {
			return nil, err
		}
		at := time.Duration(k) * t.Interval
		row = append(row[:0], number(at.Seconds()))
		for i, errors := range t.Errors {
			row = append(row, number(errors[k]+t.Rig.States[i].Setpoint))
		}
		for _, commands := range t.Commands {
			row = append(row, number(commands[k]))
		}
		for writes < len(t.Writes) && t.Writes[writes].Time <= at {
			writes++
		}
		row = append(row, strconv.Itoa(writes))
	}
	err := table.WriteAll([][]string{row})
	return text.Bytes(), err
}

var (
	signalColour = color.RGBA{R: 0x1f, G: 0x5f, B: 0xa8, A: 0xff}
	markColour   = color.RGBA{R: 0xc0, G: 0x50, B: 0x20, A: 0xff}
)

// Plot returns an SVG picture with a panel for each state and actuator, and a dashed line at each mark.
func (t *Trace) Plot(title string, marks []time.Duration) ([]byte, error) {
	const width, panelHeight = 26 * vg.Centimeter, 4.5 * vg.Centimeter
	var panels [][]*plot.Plot
	add := func(name, unit string, values []float64, offset float64) {
		panels = append(panels, []*plot.Plot{t.panel(name, unit, t.outline(values, offset), marks)})
	}
	for i, state := range t.Rig.States {
		add(state.Name, state.Unit, t.Errors[i], state.Setpoint)
	}
	for j, actuator := range t.Rig.Actuators {
		add(actuator.Name, actuator.Unit, t.Commands[j], 0)
	}
	panels[0][0].Title.Text = title
	panels[len(panels)-1][0].X.Label.Text = "time (s); dashed lines mark the timeline"

	canvas := vgsvg.New(width, panelHeight*vg.Length(len(panels)))
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Path())
	margin := 3 * vg.Millimeter
	tiles := draw.Tiles{Rows: len(panels), Cols: 1, PadY: margin, PadTop: margin, PadBottom: margin, PadLeft: margin, PadRight: margin}
	for i, row := range plot.Align(panels, tiles, page) {
		panels[i][0].Draw(row[0])
	}
	var picture bytes.Buffer
	_, err := canvas.WriteTo(&picture)
	return picture.Bytes(), err
}

func (t *Trace) panel(name, unit string, points plotter.XYs, marks []time.Duration) *plot.Plot {
	p := plot.New()
	if p.Y.Label.Text = name; unit != "" {
		p.Y.Label.Text += " (" + unit + ")"
	}
	p.Add(plotter.NewGrid(), &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: signalColour, Width: 1}})
	if !(p.Y.Min < p.Y.Max) { // flat, or empty
		centre := 0.0
		if len(points) > 0 {
			centre = points[0].Y
		}
		p.Y.Min, p.Y.Max = centre-1, centre+1
	}
	dashed := draw.LineStyle{Color: markColour, Width: 0.7, Dashes: []vg.Length{3, 3}}
	for _, mark := range marks {
		p.Add(&plotter.Line{XYs: plotter.XYs{{X: mark.Seconds(), Y: p.Y.Min}, {X: mark.Seconds(), Y: p.Y.Max}}, LineStyle: dashed})
	}
	p.X.Min, p.X.Max = 0, max(t.Span(), t.Interval).Seconds()
	return p
}

// outline thins a signal to the lowest and highest value of each column of the picture, so that no spike is lost.
// It ends where the plant escaped.
func (t *Trace) outline(values []float64, offset float64) plotter.XYs {
	const columns, drawable = 1500, 1e12
	if end := slices.IndexFunc(values, func(v float64) bool { return !(math.Abs(v) < drawable) }); end >= 0 {
		values = values[:end]
	}
	var points plotter.XYs
	stride := 1 + len(values)/columns
	for start := 0; start < len(values); start += stride {
		column := values[start:min(start+stride, len(values))]
		lowest, highest := slices.Index(column, slices.Min(column)), slices.Index(column, slices.Max(column))
		for _, k := range slices.Compact([]int{min(lowest, highest), max(lowest, highest)}) {
			points = append(points, plotter.XY{X: float64(start+k) * t.Interval.Seconds(), Y: column[k] + offset})
		}
	}
	return points
}
