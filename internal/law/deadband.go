package law

import "math"

// DeadBand is the send-on-delta rule (Miskowicz, "Send-on-delta concept", Sensors 6, 2006) with a lead, on scaled
// inputs. It keeps each actuator within Band + Rounding of the wanted value.
type DeadBand struct {
	Band, Rounding []float64
	Low, High      []float64 // the limits
	Lead           float64   // within ±1
}

// Excess returns the largest error that a write would remove, in bands. wanted must be within the limits.
// An input that is wanted at its limit is worth a write at any distance, so that off is really off.
func (b *DeadBand) Excess(wanted, held []float64) (excess float64, fire bool) {
	for j, u := range wanted {
		if gap := math.Abs(u-held[j]) - b.Rounding[j]; gap > 0 {
			excess = max(excess, gap/b.Band[j])
			fire = fire || u <= b.Low[j] || u >= b.High[j]
		}
	}
	return excess, fire || excess > 1
}

// Target returns what to write to one actuator. The wanted value tends to go on the way that it came, so a value
// beyond it lasts longer. Where noise moves it, it tends to come back, and the lead is negative.
func (b *DeadBand) Target(actuator int, wanted, held float64) float64 {
	if math.IsNaN(held) || wanted <= b.Low[actuator] || wanted >= b.High[actuator] {
		return wanted
	}
	band := b.Band[actuator]
	return min(max(wanted+b.Lead*min(max(wanted-held, -band), band), b.Low[actuator]), b.High[actuator])
}
