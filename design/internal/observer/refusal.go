package observer

import (
	"context"
	"fmt"
	"math"

	"tacet/design/internal/claim"
	"tacet/design/internal/ident"
	"tacet/internal/controller"
	"tacet/internal/rig"
	"tacet/internal/words"
)

const recordMore = "record a longer log, or one with a larger signal, near the set-point; design takes several logs at once"

// tooUncertain explains a search that found no law for the whole set.
func (d *draft) tooUncertain(ctx context.Context, j *judge, reduction *ident.Reduction) error {
	if d.candidate == nil {
		return claim.Refuse(claim.Excitation, "no law stabilises the fitted model, so the logs show little of what the actuators do", recordMore)
	}
	f := d.model.File
	reason := fmt.Sprintf("the logs leave the plant too uncertain: no law holds every plant that they allow (small-gain figure %.3g, limit 1)", d.gain)
	// With a perfect model, what is left is the doubt about gain and timing.
	exact := *j.set
	exact.Radius = controller.MatrixOf(scaled(0, j.set.Radius.Dense()))
	ideal := newJudge(j.goal, j.model, &exact, d.kicks, nil)
	if ideal.verdict(d.law).gain < 1 {
		return moreData(reason)
	}
	if c := search(ctx, ideal, reduction); c != nil && c.gain >= 1 {
		return claim.Refuse(claim.Period,
			fmt.Sprintf("the plant is too quick for its timing: with a step of %s and up to %s of delay and dead time, "+
				"no law stands an error of %s in gain", words.Seconds(f.Observer.Step),
				words.Seconds(f.Delay+float64(j.model.DeadTime)*f.Observer.Step), words.Percent(j.set.Gain)),
			"shorten the period, and record a log at that period").Suggest(shorterDelays(f)...)
	}
	return moreData(reason)
}

func moreData(reason string) error {
	return claim.Refuse(claim.Excitation, reason, recordMore).Suggest(claim.Change{
		Advice: "accept a weaker guarantee, with design.confidence at 0.9", Apply: func(r *rig.Rig) { r.Design.Confidence = 0.9 },
	})
}

func shorterDelays(f *controller.File) (doses []claim.Change) {
	for _, share := range []float64{0.3, 0.05} {
		delay := controller.Duration(words.Down(share * f.Delay))
		doses = append(doses, claim.Change{
			Advice: fmt.Sprintf("set delay to %v, if `tacet check` shows that the link is that quick", delay), Apply: func(r *rig.Rig) { r.Delay = delay },
		})
	}
	return doses
}

func tooSlow(f *controller.File, steps float64) error {
	reason := "the logs leave the plant so uncertain that the only laws that can be certified do next to nothing"
	if !math.IsInf(steps, 1) {
		reason += fmt.Sprintf(": the best takes %s to settle", words.Seconds(steps*f.Observer.Step))
	}
	return moreData(reason)
}

func promisesNothing(f *controller.File, proof *controller.ObserverProof, state int) error {
	s := f.States[state]
	if proof.Box[state] < 0.9**s.Region && len(f.Terms)-f.Disturbances > len(f.States) {
		return termsTooStrong(f)
	}
	var wider []claim.Change
	for _, factor := range []float64{2, 5} {
		region := words.Up(factor * max(proof.RMS[state], *s.Region))
		wider = append(wider, claim.Change{
			Advice: fmt.Sprintf("set the region of %s to %g", s.Name, region), Apply: func(r *rig.Rig) { r.States[state].Region = region },
		})
	}
	return claim.Refuse(claim.Noise, fmt.Sprintf("noise and disturbances as in the logs would move %s by %s (root mean square), which fills its region of ±%.3g",
		s.Name, words.Quantity(proof.RMS[state], 3, s.Unit), proof.Box[state]),
		"record again with a quieter sensor, or with what disturbs the rig among the measured_disturbances").Suggest(wider...)
}

func termsTooStrong(f *controller.File) error {
	if len(f.Terms)-f.Disturbances == len(f.States) {
		return claim.Refuse(claim.Period, fmt.Sprintf("a delay that varies by up to %s could make the loop unstable", words.Seconds(f.Delay))).
			Suggest(shorterDelays(f)...)
	}
	return claim.Refuse(claim.Library, "the library's terms are too steep or too uncertain for any useful region",
		"record a log that covers more of the region").
		Suggest(claim.Change{Advice: "remove design.library", Apply: func(r *rig.Rig) { r.Design.Library = nil }})
}
