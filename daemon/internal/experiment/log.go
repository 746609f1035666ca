package experiment

import (
	"io"
	"strconv"
	"strings"
	"sync"
	"time"

	"tacet/daemon/internal/telemetry"
	"tacet/internal/rig"
)

// maxPending is how much text may wait for a slow disk before rows are dropped.
const maxPending = 64 << 20

// Log is a telemetry.Sink that keeps an experiment's ticks as CSV until WriteTo collects them.
//
// A row holds the time of a reading, the measured states, and the inputs sent from then on, after rounding.
// A row with only a time marks a stretch in which the inputs are not known.
type Log struct {
	rig      *rig.Rig
	measured []int // the states that have a sensor

	mu       sync.Mutex // guards all below
	pending  []byte
	next     uint64 // the Seq that follows on
	open     bool   // the last row's inputs still apply
	origin   time.Duration
	latest   time.Duration
	progress Progress
	richness *richness
}

// NewLog returns an empty log.
func NewLog(r *rig.Rig, plan *Plan) (*Log, error) {
	richness, err := newRichness(r, plan.Hold)
	if err != nil {
		return nil, err
	}
	l := &Log{rig: r, richness: richness}
	for i, s := range r.States {
		if s.RateOf == "" {
			l.measured = append(l.measured, i)
		}
	}
	return l, nil
}

func (l *Log) header() string {
	names := []string{l.rig.ClockHeading()}
	for _, i := range l.measured {
		names = append(names, l.rig.States[i].Name)
	}
	return strings.Join(append(names, l.rig.ActuatorNames()...), ",") + "\n"
}

// Event ignores the event: the ticks say all that the log needs.
func (l *Log) Event(telemetry.Event) {}

// Tick adds a row if the experiment drove the rig on this tick.
func (l *Log) Tick(t *telemetry.Tick) {
	l.mu.Lock()
	defer l.mu.Unlock()
	driven := t.Mode == telemetry.Running && allFinite(t.Output)
	full := len(l.pending) > maxPending
	l.open, l.next = l.open && t.Seq == l.next && driven && !full, t.Seq+1
	if !driven || full || !t.Flags.Has(telemetry.Decided) {
		return
	}
	if !l.open && l.progress.Rows > 0 {
		l.markBreak()
	}
	l.addRow(t)
}

func (l *Log) markBreak() {
	l.appendTime(l.latest + time.Microsecond)
	l.pending = append(l.pending, strings.Repeat(",", len(l.measured)+len(l.rig.Actuators))+"\n"...)
	l.progress.Breaks++
}

func (l *Log) addRow(t *telemetry.Tick) {
	// The sensors were read between the wake-up and the reply, which on a late tick is not at the deadline.
	when := t.Time + (t.Late+max(t.Reply, t.Late))/2
	if l.progress.Rows == 0 {
		l.origin, l.pending = when, append(l.pending, l.header()...)
	}
	l.appendTime(when)
	for _, i := range l.measured {
		l.appendValue(t.Readings[i])
	}
	for _, value := range t.Output {
		l.appendValue(value)
	}
	l.pending, l.open = append(l.pending, '\n'), true
	l.progress.Rows++
	l.progress.Elapsed = (when - l.origin).Seconds()
	if t.Flags.Has(telemetry.Saturated) {
		l.progress.Saturated++
	}
	l.richness.add(when, t.State, t.Output)
}

func (l *Log) appendTime(when time.Duration) {
	l.latest = when
	l.pending = strconv.AppendFloat(l.pending, (when - l.origin).Seconds(), 'f', 6, 64)
}

// appendValue keeps twelve digits: more than any sensor has, and few enough that raw × scale prints as meant.
func (l *Log) appendValue(value float64) {
	l.pending = strconv.AppendFloat(append(l.pending, ','), value, 'g', 12, 64)
}

// WriteTo writes the whole rows that have come since the last call, starting with the header. It writes
// nothing until there is a row. Ticks may arrive meanwhile.
func (l *Log) WriteTo(w io.Writer) (int64, error) {
	l.mu.Lock()
	text := l.pending
	l.pending = nil
	l.mu.Unlock()
	if len(text) == 0 {
		return 0, nil
	}
	written, err := w.Write(text)
	return int64(written), err
}

// Progress is how far an experiment has come, and how rich its data are.
type Progress struct {
	Elapsed   float64 `json:"elapsed_s"`
	Rows      int     `json:"rows"`
	Saturated int     `json:"saturated_rows"`
	Breaks    int     `json:"breaks"` // stretches in which the inputs are not known

	Terms []Excitation `json:"terms"` // the states, the library, the disturbances, then the actuators
}

// Progress sums up the rows so far.
func (l *Log) Progress() Progress {
	l.mu.Lock()
	progress, seen := l.progress, l.richness.seen.clone()
	l.mu.Unlock()
	progress.Terms = l.richness.judge(seen)
	return progress
}

// Weakest returns the term that the data show least. There must be one.
func (p Progress) Weakest() Excitation {
	weakest := p.Terms[0]
	for _, term := range p.Terms {
		if term.Richness < weakest.Richness {
			weakest = term
		}
	}
	return weakest
}
