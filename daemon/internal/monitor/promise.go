package monitor

import (
	"fmt"
	"math"
	"time"

	"tacet/daemon/internal/telemetry"
	"tacet/internal/controller"
	"tacet/internal/words"
)

// ringing is how many times a state must cross from one side of its accuracy to the other to count as oscillating.
const ringing = 3

// promiseWatch compares each state with the accuracy that the certificate printed. The model's watch cannot stand in
// for it: a loop can cycle on a plant that fits the model on every window.
//
// A state's clock starts when it leaves its accuracy. It then has one settling time, and breaks the promise if it is
// also outside for most of the next. A kick that dies away as certified never does.
type promiseWatch struct {
	file     *controller.File
	settling time.Duration
	states   []statePromise
}

type statePromise struct {
	index           int
	centre, printed float64
	limit           float64 // the error of a reading that shows the printed accuracy to be exceeded

	stretch stretch
	before  float64 // the mean square of the previous stretch, if that was mostly outside; else 0
	side    float64 // on which it was last outside; 0 while no clock runs
	swings  int
	verdict string // empty while the promise is kept
}

// stretch sums up to one settling time.
type stretch struct {
	elapsed, outside, uncertified time.Duration
	squares, peak                 float64
}

// newPromiseWatch watches nothing under the paper's certificates, which promise no accuracy.
func newPromiseWatch(file *controller.File, centre []float64) *promiseWatch {
	const (
		leftOver = 0.1 // of the ball, once the transient counts as over
		overRMS  = 1.5 // being this far out for half of the time takes a larger root mean square than was promised
	)
	w, c, seconds := &promiseWatch{file: file}, file.Certificate, 0.0
	switch {
	case c.SampledProof != nil && c.Ball > 0 && c.Decay > 0:
		ball := max(c.Ball, c.LoadedBall)
		seconds = math.Log(1/(leftOver*ball)) / c.Decay
		for i := range file.RigStates() {
			printed := c.Accuracy[i] * ball / c.Ball
			w.watch(i, centre[i], printed, (1+leftOver)*printed+max(c.Assumptions.Noise[i], c.Assumptions.SustainedNoise[i]))
		}
	case c.ObserverProof != nil:
		seconds = c.Settling
		for _, i := range file.Sensors() {
			w.watch(i, centre[i], c.RMS[i], overRMS*c.RMS[i]+file.States[i].Step/2)
		}
	}
	w.settling = controller.Duration(min(max(seconds, leastTicks*file.Period), math.MaxInt32))
	return w
}

func (w *promiseWatch) watch(index int, centre, printed, limit float64) {
	if printed > 0 {
		w.states = append(w.states, statePromise{index: index, centre: centre, printed: printed, limit: limit})
	}
}

// follow takes a tick on which the law decided, and returns what has newly gone wrong, or "".
func (w *promiseWatch) follow(t *telemetry.Tick) (news string) {
	for k := range w.states {
		s := &w.states[k]
		if t.Mode != telemetry.Running || t.Flags.Has(telemetry.Restarted) { // nothing is promised while observing
			s.reset()
			continue
		}
		if s.add(t); s.stretch.elapsed < w.settling {
			continue
		}
		silent := w.broken() == ""
		if w.judge(s); silent && s.verdict != "" {
			news = s.verdict
		}
	}
	return news
}

// broken returns the verdict on the first state that breaks the promise, or "".
func (w *promiseWatch) broken() string {
	for k := range w.states {
		if verdict := w.states[k].verdict; verdict != "" {
			return verdict
		}
	}
	return ""
}

func (s *statePromise) reset() {
	s.stretch, s.before, s.side, s.swings, s.verdict = stretch{}, 0, 0, 0, ""
}

func (s *statePromise) add(t *telemetry.Tick) {
	err, sum := t.State[s.index]-s.centre, &s.stretch
	if math.Abs(err) > s.limit {
		if s.side*err < 0 {
			s.swings++
		}
		s.side, sum.outside = math.Copysign(1, err), sum.outside+t.Dt
	}
	if s.side == 0 {
		return
	}
	if !t.Flags.Has(telemetry.InRegion) {
		sum.uncertified += t.Dt
	}
	sum.elapsed, sum.squares, sum.peak = sum.elapsed+t.Dt, sum.squares+err*err*t.Dt.Seconds(), max(sum.peak, math.Abs(err))
}

// judge closes a stretch.
func (w *promiseWatch) judge(s *statePromise) {
	const approaching = 0.97
	sum, before := s.stretch, s.before
	if sum.outside < sum.elapsed/2 {
		s.reset()
		return
	}
	s.stretch, s.before = stretch{}, sum.squares/sum.elapsed.Seconds()
	// From outside the certified region, as when an oven warms up, no time was promised.
	if sum.uncertified > 0 && s.before < approaching*before && s.swings < ringing {
		if s.verdict = ""; sum.uncertified < sum.elapsed { // it has just come in, so its settling time starts now
			s.before = 0
		}
		return
	}
	if before == 0 {
		return
	}
	state := w.file.States[s.index]
	what, cause := "stays outside its accuracy", "a load, a changed plant or an actuator at its limit"
	if s.swings >= ringing {
		what, cause = "oscillates", "dead time, a resonance, backlash or a repeating disturbance"
	}
	s.verdict = fmt.Sprintf("%s %s: it is off by up to %s, where the certificate promises %s once %s have passed. Look for %s; then record and design again",
		state.Name, what, words.Quantity(sum.peak, 3, state.Unit), words.Quantity(words.Up(s.printed), 3, state.Unit), words.Seconds(w.settling.Seconds()), cause)
}
