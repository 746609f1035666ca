package law

import "math"

// DeadBand is the send-on-delta rule (Miskowicz, "Send-on-delta concept", Sensors 6, 2006) with a lead, on scaled
// inputs. It keeps each actuator within Band + Rounding of the wanted value. It also sends on area, so that a small
// error does not last.
type DeadBand struct {
	Band, Rounding []float64
	Low, High      []float64 // the limits
	Lead           float64   // within ±1
	TurnLead       float64   // the same, for a write that does not go the way of the last
	Patience       float64   // how long an error of a whole band would be borne; 0 means for ever

	// Since the last write: the time, and the integral of each error that a write would remove.
	Elapsed float64
	Area    []float64
	Moved   []float64 // the error that the last write removed
}

// Watch takes a tick, and returns the largest error that a write would remove, in bands. wanted must be within the
// limits. An input that is wanted at its limit is worth a write at any distance, so that off is really off.
func (b *DeadBand) Watch(dt float64, wanted, held []float64) (excess float64, fire bool) {
	b.Elapsed += dt
	for j, u := range wanted {
		if gap := math.Abs(u-held[j]) - b.Rounding[j]; gap > 0 {
			b.Area[j] += dt * math.Copysign(gap, u-held[j])
			excess = max(excess, gap/b.Band[j])
			fire = fire || b.atLimit(j, u) || b.Patience > 0 && math.Abs(b.Area[j]) > b.Patience*b.Band[j]
		}
	}
	return excess, fire || excess > 1
}

func (b *DeadBand) atLimit(actuator int, u float64) bool {
	return u <= b.Low[actuator] || u >= b.High[actuator]
}

// Target returns what to write to one actuator, when the largest error is so many bands. Call it once for each write.
// Past the band the wanted value tends to go on the way that it came, so a value beyond it lasts longer. Where noise
// moves it, it tends to come back, and the lead is negative. Within the band, the mean error has less noise than the
// latest; half of it is taken, since the loop answers with the rest.
func (b *DeadBand) Target(actuator int, wanted, held, excess float64) float64 {
	if math.IsNaN(held) || b.atLimit(actuator, wanted) {
		return wanted
	}
	band := b.Band[actuator]
	lead := b.Lead
	if (wanted-held)*b.Moved[actuator] <= 0 {
		lead = b.TurnLead
	}
	b.Moved[actuator] = wanted - held
	beyond := lead * min(max(wanted-held, -band), band)
	if excess <= 1 && b.Elapsed > 0 {
		move := b.Area[actuator] / b.Elapsed / 2
		beyond = min(max(held+move+math.Copysign(b.Rounding[actuator], move)-wanted, -band/2), band/2)
	}
	return min(max(wanted+beyond, b.Low[actuator]), b.High[actuator])
}

// Written starts the time and the areas again.
func (b *DeadBand) Written() {
	b.Elapsed = 0
	clear(b.Area)
}
