package words

import "testing"

func TestFigures(t *testing.T) {
	for _, c := range [][2]string{
		{Number(-1234.5, 3), "−1230"}, {Number(1.5e-7, 3), "1.5e−7"}, {Number(2e10, 3), "2e10"}, {Number(0.1+0.2, 8), "0.3"},
		{Number(Down(0.7999), 3), "0.799"}, {Number(Up(0.1231), 3), "0.124"}, {Number(Down(0.29), 3), "0.29"}, {Number(Up(0.07), 3), "0.07"},
		{Seconds(0.0009996), "1 ms"}, {Seconds(5.93e-5), "59.3 µs"}, {Seconds(12345), "12300 s"}, {Seconds(0), "-"},
		{Percent(0.5), "50%"}, {Percent(0.0123), "1.2%"}, {Percent(1e-9), "<0.1%"}, {Percent(0), "0%"},
		{Count(1, "row"), "1 row"}, {Count(1234567, "row"), "1,234,567 rows"}, {Count(100, ""), "100"},
		{Quantity(2, 3, ""), "2"}, {Bracketed("a - b"), "(a - b)"}, {Bracketed("sin(a - b)"), "sin(a - b)"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
