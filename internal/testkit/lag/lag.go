// Package lag is a plant with one lag and dead time, and a controller of method observer for it that is simple enough
// to check by hand. The controller has the shape of a certificate, and no proof.
package lag

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"tacet/internal/controller"
	"tacet/internal/rig"
)

// The plant, in steps and scaled signals: y[k+1] = Pole·y[k] + Gain·u[k − dead time] + Leak·w[k].
const (
	Pole = 0.95
	Gain = 0.1
	Leak = 0.02

	Setpoint = 60.0 // of the state, temp
	Region   = 10.0
	Rest     = 40.0 // of the actuator, heat, whose limits are 0 and 100
	Room     = 40.0
	Nominal  = 5.0 // of the measured disturbance, outdoor
	Swing    = 8.0
	Noise    = 0.01 // of a reading
	Load     = 10.0 // the largest that the certificate states
	Step     = time.Second
)

// Controller estimates the load, predicts over the dead time, and feeds the disturbance forward.
func Controller(deadTime, ticksPerStep int) *controller.File {
	type matrix = controller.Matrix
	const feedback, learning = 1.0, 0.1 / Gain
	// The law's states are the expected y and the load. Each y adds learning·(y − expected) to the load.
	var preview []matrix
	reach, past := 1.0, 0.0 // what y, and a constant input, add to y over the dead time
	for range deadTime {
		preview = append(preview, matrix{{-feedback * Gain * reach}})
		reach, past = reach*Pole, past+Gain*reach
	}
	perLoad := -1 - feedback*past
	law := controller.ObserverLaw{
		A: matrix{{-Gain * learning, Gain}, {-learning, 1}}, B: matrix{{Pole + Gain*learning, Leak}, {learning, 0}}, Input: matrix{{Gain}, {0}},
		C: matrix{{-perLoad * learning, perLoad}}, D: matrix{{perLoad*learning - feedback*reach, perLoad * Leak / Gain}}, Preview: preview,
		StartState: matrix{{1, 0}, {0, 0}}, StartInput: matrix{{(1 - Pole) / Gain, -Leak / Gain}}, LoadState: matrix{{0}, {-1}},
	}
	variance := Noise * Noise / (Region * Region) * (1 + Pole*Pole)
	return &controller.File{
		Format: controller.ObserverFormat, Name: "lag", Method: rig.Observer, Period: Step.Seconds() / float64(ticksPerStep),
		States:               []controller.State{{Name: "temp", Unit: "°C", Region: new(Region)}},
		Actuators:            []controller.Actuator{{Name: "heat", Unit: "%", Limits: [2]float64{0, 100}}},
		MeasuredDisturbances: []controller.MeasuredDisturbance{{Name: "outdoor", Unit: "°C", Nominal: Nominal, Region: Swing}},
		Terms:                []string{"temp"}, Setpoint: []float64{Setpoint}, RestInput: []float64{Rest},
		Observer: &controller.Observer{
			Step: Step.Seconds(), Held: []string{"temp"}, Rest: []float64{Setpoint}, Room: []float64{Room}, DeadZone: []float64{0}, Law: law,
			Model: controller.Predictor{Poles: []float64{0}, DeadTime: deadTime, Theta: matrix{{Pole, Gain, Leak}}, Noise: matrix{{variance}}},
		},
		Trigger: controller.Trigger{Kind: rig.DeadBand, Band: []float64{1}, Lead: 0.4},
		Certificate: controller.Certificate{Kind: controller.Sampled, Level: new(1.0), ObserverProof: &controller.ObserverProof{
			Set: controller.PlantSet{Edges: []float64{0, math.Pi}, Radius: matrix{{0, 0, 0}}, Gain: 0.15},
			Box: []float64{Region}, RMS: []float64{0.1}, Ripple: []float64{0.3}, Settling: float64(40 + 2*deadTime),
			Upsets: []controller.Upset{
				{Kind: controller.LoadStep, Name: "heat", Size: Load},
				{Kind: controller.DisturbanceStep, Name: "outdoor", Size: Swing},
				{Kind: controller.StartOffset, Name: "temp", Size: Region / 4},
			},
		}},
	}
}

// Plant is the same plant in continuous time and in the rig's units.
type Plant struct {
	Temp, Outdoor float64
	Load          float64 // adds to the heat
	Strength      float64 // multiplies the gain
	DeadTime      time.Duration
	Noise         float64
	Resolution    float64 // of a reading; 0 for none

	now    time.Duration
	writes []write
	random *rand.Rand
}

type write struct {
	at   time.Duration
	heat float64
}

// NewPlant returns the plant at rest, with no noise.
func NewPlant(deadTime int) *Plant {
	return &Plant{
		Temp: Setpoint, Outdoor: Nominal, Strength: 1, DeadTime: time.Duration(deadTime) * Step,
		writes: []write{{-time.Hour, Rest}}, random: rand.New(rand.NewPCG(1, 1)),
	}
}

// Advance holds the heat for a time.
func (p *Plant) Advance(heat float64, dt time.Duration) {
	p.writes = append(p.writes, write{p.now, heat})
	for end := p.now + dt; p.now < end; {
		until := end
		if later := slices.IndexFunc(p.writes, func(w write) bool { return w.at+p.DeadTime > p.now }); later > 0 {
			until, p.writes = min(end, p.writes[later].at+p.DeadTime), p.writes[later-1:]
		} else if later < 0 {
			p.writes = p.writes[len(p.writes)-1:]
		}
		drive := p.Strength*Gain*(p.writes[0].heat+p.Load-Rest)/Room + Leak*(p.Outdoor-Nominal)/Swing
		final := Setpoint + Region*drive/(1-Pole)
		p.Temp, p.now = final+(p.Temp-final)*math.Pow(Pole, float64(until-p.now)/float64(Step)), until
	}
}

// Read returns the readings as a law takes them.
func (p *Plant) Read() []float64 {
	temp := p.Temp + p.Noise*p.random.NormFloat64()
	if p.Resolution > 0 {
		temp = p.Resolution * math.Round(temp/p.Resolution)
	}
	return []float64{temp, p.Outdoor}
}
