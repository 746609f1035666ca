package logs

import (
	"math"
	"strconv"
	"strings"
	"time"
)

const day = 86400.0 // seconds

// clock reads the time column. Its values count from an origin near the first row, so that a Unix time
// in nanoseconds loses no digit.
type clock struct {
	column
	started  bool
	calendar bool  // the cells are dates or times of day, and the values seconds
	inDays   bool  // the cells are a workbook's dates
	origin   int64 // for a plain number

	date     string  // of the latest row, as written
	midnight float64 // the value at the start of that date
	latest   float64 // time of day
}

func (c *clock) read(cell string, line int) (float64, content) {
	calendar := strings.IndexByte(cell, ':') >= 0
	read := c.readCount
	if calendar {
		read = c.readCalendar
	}
	if c.started && calendar != c.calendar && cell != "" {
		return math.NaN(), junk
	}
	return read(cell, line)
}

// start fixes the clock's kind and origin from the first good row.
func (c *clock) start(cell string, line int) float64 {
	c.started, c.calendar = true, strings.Contains(cell, ":")
	c.date, c.midnight, c.latest = "", 0, 0
	if whole, _, ok := splitCount(cell); ok && !c.calendar && whole > 1e6 {
		c.origin = whole
	}
	value, _ := c.read(cell, line)
	return value
}

func (c *clock) readCount(cell string, line int) (float64, content) {
	value, kind := c.numbers.read(cell, line)
	if kind != aNumber || c.origin == 0 {
		return value, kind
	}
	if whole, fraction, ok := splitCount(cell); ok && math.Abs(float64(whole)+fraction-value) <= 1e-9*value {
		return float64(whole-c.origin) + fraction, aNumber
	}
	return value - float64(c.origin), aNumber
}

// splitCount reads digits, with or without decimals, as two parts.
func splitCount(cell string) (whole int64, fraction float64, ok bool) {
	if at := strings.IndexAny(cell, marks); at >= 0 {
		digits, isDigits := digitsOf(cell[at+1:])
		if !isDigits {
			return 0, 0, false
		}
		fraction, cell = float64(digits)/math.Pow10(len(cell)-at-1), cell[:at]
	}
	whole, ok = digitsOf(cell)
	return whole, fraction, ok
}

func digitsOf(text string) (int64, bool) {
	value, err := strconv.ParseInt(text, 10, 64)
	return value, err == nil && text[0] != '+' && text[0] != '-'
}

// readCalendar reads a time of day, after a date or alone.
func (c *clock) readCalendar(cell string, _ int) (float64, content) {
	cell = strings.Trim(cell, "[]")
	cut := strings.LastIndexAny(cell[:strings.IndexByte(cell, ':')], " T_")
	date := strings.TrimRight(cell[:max(cut, 0)], " ,")
	seconds, ok := timeOfDay(cell[cut+1:], date != "")
	if !ok {
		return math.NaN(), junk
	}
	switch {
	case date != c.date:
		days, ok := daysBetween(c.date, date)
		if !ok {
			return math.NaN(), junk
		}
		c.date, c.midnight = date, c.midnight+days*day
	case date == "" && c.latest-seconds > day*0.9:
		c.midnight += day
	case date == "" && c.midnight > 0 && seconds-c.latest > day*0.9:
		c.midnight -= day
	}
	c.latest = seconds
	return c.midnight + seconds, aNumber
}

// timeOfDay reads h:m:s with optional decimals, AM or PM, and zone. Two fields are h:m after a date, and
// m:s when they have decimals; otherwise they could be either.
func timeOfDay(text string, dated bool) (float64, bool) {
	end := strings.IndexFunc(text, func(r rune) bool { return (r < '0' || r > '9') && r != ':' && r != '.' && r != ',' })
	if end < 0 {
		end = len(text)
	}
	first, rest, _ := strings.Cut(text[:end], ":")
	second, third, three := strings.Cut(rest, ":")
	switch {
	case three:
	case strings.ContainsAny(second, marks):
		first, second, third = "0", first, second
	case dated:
		third = "0"
	default:
		return 0, false
	}
	hours, okHours := digitsOf(first)
	minutes, okMinutes := digitsOf(second)
	whole, fraction, okSeconds := splitCount(third)
	shift, okSuffix := suffixShift(strings.TrimSpace(text[end:]), hours)
	seconds := float64(hours)*3600 + float64(minutes)*60 + float64(whole) + shift + fraction
	return seconds, okHours && okMinutes && okSeconds && okSuffix && whole <= 60
}

// suffixShift returns the seconds to add for AM, PM or a zone.
func suffixShift(suffix string, hours int64) (float64, bool) {
	switch strings.ToUpper(suffix) {
	case "", "Z", "UTC", "GMT":
		return 0, true
	case "AM":
		return float64(hours%12-hours) * 3600, true
	case "PM":
		return float64(hours%12+12-hours) * 3600, true
	}
	zone := strings.Replace(suffix[1:], ":", "", 1)
	if len(zone) == 2 {
		zone += "00"
	}
	digits, ok := digitsOf(zone)
	offset := float64(digits/100*3600 + digits%100*60)
	if suffix[0] == '+' {
		offset = -offset
	}
	return offset, ok && len(zone) == 4 && (suffix[0] == '+' || suffix[0] == '-')
}

var (
	dateLayouts = []string{"2006-1-2", "2-1-2006", "1-2-2006", "2-1-06", "1-2-06", "06-1-2", "2-Jan-2006", "2-Jan-06", "Jan-2-2006", "20060102"}
	dateDashes  = strings.NewReplacer("/", "-", ".", "-", ", ", "-", " ", "-")
)

// daysBetween needs no setting for the order of day and month. Where both orders fit, it takes the one
// that makes the dates nearer: that is right for the next day, and any longer step is a gap anyway.
func daysBetween(from, to string) (days float64, ok bool) {
	from, to = dateDashes.Replace(from), dateDashes.Replace(to)
	for _, layout := range dateLayouts {
		end, err := time.Parse(layout, to)
		if err != nil {
			continue
		}
		if from == "" {
			return 0, true
		}
		if start, err := time.Parse(layout, from); err == nil {
			if step := end.Sub(start).Hours() / 24; !ok || math.Abs(step) < math.Abs(days) {
				days, ok = step, true
			}
		}
	}
	return days, ok
}
