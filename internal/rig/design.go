package rig

import (
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"tacet/internal/yamlfile"
)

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

func (l *loader) decodeDesign(v yamlfile.Value) {
	// A hundred periods to a time constant, so that a slow rig is not asked for what it cannot sample.
	decay := min(1, 0.01/l.Period.Seconds())
	l.Design = Design{
		Method:     v.Get("method").OneOf(Robust, Robust, Linearization, Contraction),
		Decay:      l.positive(v.Get("decay"), decay),
		Window:     positiveDuration(v.Get("window")),
		Confidence: l.fraction(v.Get("confidence"), 0.99),
		Integral:   l.decodeIntegral(v.Get("integral")),
		Load:       byName(v.Get("load"), "actuator", l.ActuatorNames(), l.notNegative),
		ModelError: byName(v.Get("model_error"), "state", l.StateNames(), l.notNegative),
		Eta:        l.positive(v.Get("eta"), 0.1),
		Omega:      l.decodeOmega(v.Get("omega")),
		RQ:         l.matrix(v.Get("rq"), len(l.States), 0),
	}
	l.decodeTerms(v)
	l.Design.Trigger = decodeTrigger(v, l.Design.Method)
	if !v.Get("method").OK() {
		return
	}
	if l.Design.Method == Robust {
		forbid(v, "applies only to the methods linearization and contraction", "omega", "rq")
	} else {
		forbid(v, "applies only to method robust", "load", "model_error")
		if len(l.Design.Integral) > 0 {
			v.Get("integral").Errorf("applies only to method robust")
		}
	}
}

func decodeTrigger(v yamlfile.Value, method string) string {
	allowed := []string{ErrorState, ErrorLibrary, Periodic}
	if method == Robust {
		allowed = []string{Dynamic, Static, Periodic}
	}
	key := v.Get("trigger")
	trigger := key.OneOf(allowed[0], Dynamic, Static, ErrorState, ErrorLibrary, Periodic)
	if v.Get("method").OK() && !slices.Contains(allowed, trigger) {
		key.Errorf("method %s has no certificate for the trigger %s; choose %s, %s or %s, or change the method",
			method, trigger, allowed[0], allowed[1], allowed[2])
	}
	return trigger
}

func (l *loader) decodeIntegral(v yamlfile.Value) []string {
	var names []string
	for _, item := range oneOrMany(v) {
		name := item.Required().Text("")
		if slices.Contains(names, name) {
			item.Errorf("%s is listed twice", name)
		}
		if i := lookUp(item, name, "state", l.StateNames()); i >= 0 && l.States[i].RateOf != "" {
			item.Errorf("the integral of %s is the state %s; list that one", name, l.States[i].RateOf)
		}
		names = append(names, name)
	}
	if len(names) > len(l.Actuators) && len(l.Actuators) > 0 {
		v.Errorf("each integrated state needs an actuator of its own; list at most %d", len(l.Actuators))
	}
	return names
}

func (l *loader) decodeOmega(v yamlfile.Value) [][]float64 {
	n := len(l.States)
	if v.Exists() && !v.IsList() {
		scale := l.positive(v, 1)
		omega := make([][]float64, n)
		for i := range omega {
			omega[i] = make([]float64, n)
			omega[i][i] = scale
		}
		return omega
	}
	omega := l.matrix(v, n, n)
	if omega == nil {
		return nil
	}
	entries := slices.Concat(omega...)
	if dense := mat.NewDense(n, n, entries); !mat.Equal(dense, dense.T()) || !new(mat.Cholesky).Factorize(mat.NewSymDense(n, entries)) {
		v.Errorf("must be symmetric and positive definite")
	}
	return omega
}
