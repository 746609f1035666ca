package rig

import "time"

// The design methods.
const (
	Robust        = "robust"
	Linearization = "linearization"
	Contraction   = "contraction"
)

// The triggers.
const (
	Dynamic      = "dynamic"
	Static       = "static"
	ErrorState   = "error-state"
	ErrorLibrary = "error-library"
	Periodic     = "periodic"
)

// Design is the design section.
type Design struct {
	Library      []string // nonlinear terms, with shorthands expanded and without the states themselves
	Disturbances []string
	Method       string
	Trigger      string
	Decay        float64 // 1/s

	// Known maps a state to its rate, written in the states, actuators and terms, with fixed coefficients.
	// A rate_of state makes an entry by itself.
	Known map[string]string
	// Window is the length of the fit's integration windows; 0 chooses it from the data.
	Window time.Duration

	// Method robust only.
	Confidence float64            // default 0.99
	Integral   []string           // states whose error is integrated
	Load       map[string]float64 // per actuator: the largest constant load to allow for, in its unit
	ModelError map[string]float64 // per state: a declared bound on what the library leaves out of its rate

	// The paper's methods only.
	Eta   float64
	Omega [][]float64 // nil lets design choose; a scalar in the file means that multiple of the identity
	RQ    [][]float64 // nil computes it
}
