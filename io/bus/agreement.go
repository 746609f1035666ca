package bus

import (
	"math"

	"tacet/internal/rig"
)

// Verdict is what reading an output back has shown.
type Verdict uint8

// The verdicts.
const (
	Unchecked  Verdict = iota // it has not been read lately
	Unreadable                // it cannot be, or must not be
	Agrees                    // it holds its command
	Near                      // it is off by no more than a rounding
	Approaches                // it does not, but is coming closer, or has had no time to
	Disagrees
	Slips // it holds its command now, but keeps losing it
)

// ReadBack reports on the reading back of one output. It holds no pointers.
type ReadBack struct {
	Verdict    Verdict
	Value      float64 // the last one read; NaN when there is none
	Mismatches uint64  // times that it was found to disagree, and was written again
	Blank      bool    // it has only ever read as a write-only register does, so its agreeing may be chance
}

const (
	closeEnough  = 0.005   // of an actuator's range: an 8-bit converter's step fits in it
	coarsestStep = 0.1     // of the range
	oddStep      = 1. / 15 // of the range: that of a 4-bit converter, whose readings are not round
	leap         = 0.05    // of the range: more than noise on a value that is stuck
)

// roundSteps are the steps, in raw units, to which a device may round: 1, 2, 2.5 and 5 times a power of ten,
// and the powers of two.
var roundSteps = func() (steps []float64) {
	for power := -3; power <= 6; power++ {
		unit := math.Pow10(power)
		steps = append(steps, unit, 2*unit, 2.5*unit, 5*unit)
	}
	for power := 2; power <= 20; power++ {
		steps = append(steps, math.Ldexp(1, power))
	}
	return steps
}()

// agreement compares what an output reads with what it was told, in raw units. It allows for a device that
// rounds, for one that ramps, and for a register that is write-only and reads as a blank.
type agreement struct {
	limits    [2]float64
	tolerance float64
	steps     uint64  // bit i: every reading so far was a multiple of roundSteps[i]
	leeway    float64 // for a rounding to any other step
	truthy    bool    // only zero and not zero matter
	trusted   bool    // it has kept something other than a blank
	glimpses  int     // readings in a row that showed a command only just written

	anchor   float64    // the last reading that agreed or came closer; NaN before the first
	commands [2]float64 // the range of the commands since
}

func newAgreement(o *output) agreement {
	a := agreement{trusted: o.point.ReadBack.Trusted, anchor: math.NaN(), commands: [2]float64{math.Inf(1), math.Inf(-1)}}
	ends := [2]float64{o.safeRaw, o.onRaw}
	if !o.enable {
		ends = [2]float64{o.codec.Raw(o.limits[0]), o.codec.Raw(o.limits[1])}
	}
	a.limits = [2]float64{min(ends[0], ends[1]), max(ends[0], ends[1])}
	switch given := o.point.ReadBack.Tolerance; {
	case o.enable:
	case given != nil:
		a.tolerance = *given / math.Abs(o.point.Scale) * (1 + 1e-9)
	default:
		a.tolerance, a.leeway = closeEnough*a.span(), oddStep*a.span()
		for i, step := range roundSteps {
			if step <= coarsestStep*a.span() {
				a.steps |= 1 << i
			}
		}
	}
	return a
}

func (a *agreement) span() float64 { return a.limits[1] - a.limits[0] }

func (a *agreement) commanded(raw float64) {
	a.commands = [2]float64{min(a.commands[0], raw), max(a.commands[1], raw)}
}

// learn takes in what a reading says about the register. One that clears itself may be caught before it has, so a
// glimpse of a new command proves little, unless the commands never rest.
func (a *agreement) learn(reading float64, blank, glimpse bool) {
	const glimpsesToTrust = 5
	switch {
	case blank:
		a.glimpses = 0
	case glimpse && a.glimpses < glimpsesToTrust:
		a.glimpses++
	default:
		a.trusted = true
	}
	for i, step := range roundSteps {
		const float32Rounding = 1e-6
		if math.Abs(math.Remainder(reading, step)) > float32Rounding*math.Abs(reading) {
			a.steps &^= 1 << i
		}
	}
}

// blank reports whether a reading is what write-only registers give: no bits set, all of them, only the top one, or all but that.
func (a *agreement) blank(reading float64, p *rig.Point) bool {
	switch reading {
	case 0:
		return true
	case -1:
		return p.Step() > 0
	case math.MaxUint16, math.MaxUint32, 1 << 15, 1 << 31, math.MinInt16, math.MinInt32, math.MaxInt16, math.MaxInt32:
		return reading < a.limits[0] || reading > a.limits[1]
	}
	return math.IsNaN(reading)
}

func (a *agreement) matches(reading, command float64) bool {
	if a.truthy {
		return (reading != 0) == (command != 0)
	}
	return math.Abs(reading-command) <= a.tolerance
}

// mayBeRounded reports whether a reading is the command to within one step. A safe value at zero or at a limit is
// taken to be on any odd step, and so has no leeway.
func (a *agreement) mayBeRounded(reading, command float64, safe bool) bool {
	onAnyStep := safe && (command == 0 || command-a.limits[0] <= a.tolerance || a.limits[1]-command <= a.tolerance)
	if !onAnyStep && math.Abs(reading-command) < a.leeway {
		return true
	}
	for i, step := range roundSteps {
		if a.steps>>i&1 != 0 && math.Abs(reading-command) < step*(1-1e-3) {
			return true
		}
	}
	return false
}

// steady reports whether the command is still the one at the anchor.
func (a *agreement) steady() bool { return a.commands[0] == a.commands[1] }

// advances reports whether a reading has moved from the anchor towards some command since.
func (a *agreement) advances(reading float64) bool {
	return a.anchor < reading && reading <= a.commands[1] || a.anchor > reading && reading >= a.commands[0]
}

// leapt reports whether a reading is so far from the anchor that a ramp would start anew from it.
func (a *agreement) leapt(reading float64) bool {
	return !(math.Abs(reading-a.anchor) <= leap*a.span())
}

func (a *agreement) anchorAt(reading, command float64) {
	a.anchor, a.commands = reading, [2]float64{command, command}
}
