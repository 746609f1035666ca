package proof

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Summary is what an engineer reads off a certificate, beyond the figures in the file.
type Summary struct {
	Budget        []Share `json:"budget"`
	LongestPeriod float64 `json:"longest_period"` // s, for this gain with a write on every tick
	LongestAge    float64 `json:"longest_age"`    // s, that period plus its delay
	// Alone is how far each state may start from its set-point while the others are at theirs.
	Alone []float64 `json:"alone"`
	// Peak is how far each state may ever go from a certified start.
	Peak []float64 `json:"peak"`
}

// Share is one row of the error budget.
type Share struct {
	Source string `json:"source"`
	// Margin is this source's share of the input error that the decay rate allows. The shares sum to less than 1.
	Margin float64 `json:"margin"`
	// Final is its share of the constant errors, which set the final accuracy. The shares sum to 1.
	Final float64 `json:"final"`
}

// Summarise describes a loop whose claims hold.
func (l *Loop) Summarise() *Summary {
	s := &Summary{Budget: l.budget(), Peak: l.extents()}
	s.LongestAge, s.LongestPeriod = l.LongestAge()
	for i, row := range l.file.Lyapunov {
		s.Alone = append(s.Alone, math.Sqrt(*l.file.Certificate.Level/row[i]))
	}
	return s
}

func (l *Loop) budget() []Share {
	timing := l.Timing()
	timing.Load = 0
	e := l.sources(timing)
	c := l.channels(timing, e)
	margin := math.Sqrt(l.file.Trigger.Forget - 2*l.file.Certificate.Decay)
	root := math.Sqrt(l.file.Certificate.Multipliers.Input)

	var shares []Share
	total := 0.0
	add := func(source string, state, constant float64) {
		if state > 0 || constant > 0 {
			shares = append(shares, Share{Source: source, Margin: state / margin, Final: constant})
			total += constant
		}
	}
	for _, part := range []struct {
		source string
		bound
	}{
		{"trigger", e.trigger}, {"period and delay", e.age}, {"rate filter", e.lag},
		{"sensor noise", e.noise}, {"actuator rounding", e.rounding},
	} {
		b := part.given(c.input)
		add(part.source, root*b.state, root*b.constant)
	}
	add("disturbances and model error", floats.Norm(c.state, 2)-c.state[0], floats.Norm(c.constant[1:], 2))
	for k := range shares {
		shares[k].Final /= max(total, math.SmallestNonzeroFloat64)
	}
	return shares
}
