package logs

import (
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

// workbook builds a file with a sheet of notes, then the same table on each named sheet.
// formats gives a column a built-in number format, by its number, or a custom one.
func workbook(t *testing.T, table [][]any, formats map[string]any, sheets ...string) string {
	t.Helper()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	book := excelize.NewFile()
	must(book.SetCellValue("Sheet1", "A1", "Notes"))
	for _, sheet := range sheets {
		_, err := book.NewSheet(sheet)
		must(err)
		for i, row := range table {
			corner, err := excelize.CoordinatesToCellName(2, i+3)
			must(err)
			must(book.SetSheetRow(sheet, corner, &row))
		}
		for column, format := range formats {
			var wanted excelize.Style
			wanted.NumFmt, _ = format.(int)
			if custom, ok := format.(string); ok {
				wanted.CustomNumFmt = &custom
			}
			style, err := book.NewStyle(&wanted)
			must(err)
			must(book.SetColStyle(sheet, column, style))
		}
	}
	file, err := book.WriteToBuffer()
	must(err)
	return file.String()
}

func TestWorkbooks(t *testing.T) {
	const wholeNumber, percent = 1, 9
	plain := [][]any{
		{"Time\n(s)", "angle", "speed", "torque"},
		{0, 0.125, -1.5, 1250.5}, {0.01, 0.25, -1.25, 2, nil, "a remark"}, {0.02, "0,375", 1, 3.5}, {0.03, 0.5, 1.5, -4},
	}
	noon := time.Date(2024, 5, 1, 12, 0, 0, 0, time.UTC)
	dated := [][]any{{"time", "x", "u"}, {noon, 1, 0.05}, {noon.Add(time.Second), 2, 0.06}}
	checkReadings(t, map[string]reading{
		"rounded on screen": {text: workbook(t, plain, map[string]any{"C": wholeNumber}, "Data"), note: `read sheet "Data"`},
		"named sheet":       {text: workbook(t, plain, nil, "A", "B"), rig: pendulum + "log: {sheet: b, decimal: ','}"},
		"dates and per cent": {
			text: workbook(t, dated, map[string]any{"D": percent}, "Data"), rig: tank, note: "read u in per cent",
			runs: []Run{tankRun([]float64{0, 1}, []float64{1, 2}, []float64{5, 6})},
		},
	})
	for settings, want := range map[string]string{"": "choose one with log.sheet", "log: {sheet: C}": `there is no sheet "C"`} {
		_, err := Parse("log.xlsx", strings.NewReader(workbook(t, plain, nil, "A", "B")), parseRig(t, pendulum+settings))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestOnlyATruePercentFormatScales(t *testing.T) {
	table := [][]any{{"time", "x", "u"}, {0, 1, 0}, {1, 2, 0.06}}
	for format, want := range map[string]float64{
		`0.0"%"`: 0.06, `0.0\%`: 0.06, `0.0" %"`: 0.06, `0.0%`: 6, `0.0 %`: 6, `0.0%" open"`: 6, `%0`: 6, `[Red]0.00%;-0.00%`: 6,
	} {
		log, err := Parse("log.xlsx", strings.NewReader(workbook(t, table, map[string]any{"D": format}, "Data")), parseRig(t, tank))
		if err != nil {
			t.Fatal(err)
		}
		if got := log.Runs[0].Inputs[0][1]; got != want {
			t.Errorf("0.06 in the format %s was read as %v, want %v", format, got, want)
		}
	}
}
