package report

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"tacet/internal/controller"
	"tacet/internal/words"
)

// Observer is the Method of method observer.
type Observer struct{}

func (Observer) addModel(*report) {}

func (Observer) addController(ctx context.Context, r *report) error {
	if err := r.addUpsets(ctx); err != nil {
		return err
	}
	r.addResponse()
	r.addTrigger(0)
	r.addComparison()
	r.addAssumptions(nil)
	return nil
}

func (Observer) verdict(r *report) verdict {
	f, proof := r.Controller, r.Controller.Certificate.ObserverProof
	margins := proof.Margins
	v := verdict{
		Class: "certified", Headline: "Certified stable, with period, delay and trigger",
		Statement: fmt.Sprintf("The loop is stable for every plant that agrees with the data at %s, while no actuator saturates. "+
			"This holds under the assumptions at the end of this page.", confidence(proof.Set.Confidence)),
		Tiles: []tile{
			writesTile(r.compared),
			{"Gain margin", "×" + words.Number(words.Down(margins.Gain), 3), fmt.Sprintf("or %s° of phase, or %s of delay; proved for the set",
				words.Number(words.Down(margins.Phase), 3), words.Seconds(words.Down(margins.Delay)))},
			{"Settling time", words.Seconds(words.Up(proof.Settling)), "for the fitted model"},
		},
		States: &table{Headings: []string{"State", "Set-point", "Rests at", "Certified range", "Rms error", "Ripple"}},
		Aside: "The rms error is proved for the set. The ripple is the peak error that the trigger, noise and terms add, " +
			"and holds for the fitted model.",
	}
	for _, i := range f.Sensors() {
		s, rest := f.States[i], "its set-point"
		if !slices.Contains(f.Observer.Held, s.Name) {
			rest = words.Quantity(f.Observer.Rest[i], 4, s.Unit) + " without a load"
		}
		v.States.row("", s.Name, words.Quantity(f.Setpoint[i], 6, s.Unit), rest, within(words.Down(proof.Box[i]), s.Unit),
			strings.TrimPrefix(within(words.Up(proof.RMS[i]), s.Unit), "±"), within(words.Up(proof.Ripple[i]), s.Unit))
	}
	return v
}

// upsetName puts an upset into words.
func upsetName(f *controller.File, u controller.Upset) string {
	unit := ""
	for _, s := range f.States {
		if s.Name == u.Name {
			unit = s.Unit
		}
	}
	for _, a := range f.Actuators {
		if a.Name == u.Name {
			unit = a.Unit
		}
	}
	for _, d := range f.MeasuredDisturbances {
		if d.Name == u.Name {
			unit = d.Unit
		}
	}
	format := map[string]string{
		controller.LoadStep: "A load of %s on %s", controller.DisturbanceStep: "A step of %s in %s", controller.StartOffset: "A start %s off in %s",
	}[u.Kind]
	return fmt.Sprintf(format, words.Quantity(words.Down(u.Size), 3, unit), u.Name)
}
