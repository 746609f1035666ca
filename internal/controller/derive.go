package controller

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"tacet/internal/rig"
	"tacet/internal/terms"
)

// ForRig starts a file with what the rig fixes: names, units, timing, terms and set-point.
func ForRig(r *rig.Rig) *File {
	f := &File{
		Format: Format, Name: r.Name, Method: r.Design.Method,
		Period: r.Period.Seconds(), Delay: r.Delay.Seconds(),
		Constants:    r.Constants,
		States:       StatesOf(r),
		Terms:        slices.Concat(r.StateNames(), r.Design.Library, r.Design.Disturbances),
		Disturbances: len(r.Design.Disturbances),
		Trigger:      Trigger{Kind: r.Design.Trigger},
	}
	for _, s := range r.States {
		f.Setpoint = append(f.Setpoint, s.Setpoint)
	}
	for _, a := range r.Actuators {
		f.Actuators = append(f.Actuators, Actuator{Name: a.Name, Unit: a.Unit, Limits: a.Limits, Step: a.Write.Step()})
	}
	return f
}

// MeasuredDisturbancesOf describes a rig's measured disturbances as a controller file does.
func MeasuredDisturbancesOf(r *rig.Rig) []MeasuredDisturbance {
	var described []MeasuredDisturbance
	for _, d := range r.MeasuredDisturbances {
		described = append(described, MeasuredDisturbance{Name: d.Name, Unit: d.Unit, Nominal: d.Nominal, Region: d.Region})
	}
	return described
}

// StatesOf describes a rig's states as a controller file does.
func StatesOf(r *rig.Rig) []State {
	states := make([]State, len(r.States))
	for i, s := range r.States {
		states[i] = State{
			Name: s.Name, Unit: s.Unit, Wrap: s.Wrap, Step: s.Read.Step(),
			RateOf: s.RateOf, Filter: s.Filter.Seconds(),
		}
		if !math.IsInf(s.Region, 0) {
			states[i].Region = new(s.Region)
		}
	}
	return states
}

// RigStates is the number of states that are not integrators.
func (f *File) RigStates() int {
	if i := slices.IndexFunc(f.States, func(s State) bool { return s.IntegralOf != "" }); i >= 0 {
		return i
	}
	return len(f.States)
}

// StateIndex returns the position of a state, or -1.
func (f *File) StateIndex(name string) int {
	return slices.IndexFunc(f.States, func(s State) bool { return s.Name == name })
}

// Library compiles the terms.
func (f *File) Library() (terms.Library, error) {
	scope := terms.Scope{Constants: f.Constants}
	for _, s := range f.States {
		scope.Variables = append(scope.Variables, s.Name)
	}
	return terms.CompileAll(f.Terms, scope)
}

// Age is the longest time, in seconds, from one reading until the decision of the next tick takes effect.
func (f *File) Age() float64 { return f.Period + f.Delay }

// Dense copies m, which must not be empty, into a gonum matrix.
func (m Matrix) Dense() *mat.Dense {
	return mat.NewDense(len(m), len(m[0]), slices.Concat(m...))
}

// Clone returns a deep copy.
func (m Matrix) Clone() Matrix {
	rows := make(Matrix, len(m))
	for i, row := range m {
		rows[i] = slices.Clone(row)
	}
	return rows
}

// MatrixOf copies a gonum matrix.
func MatrixOf(m mat.Matrix) Matrix {
	count, _ := m.Dims()
	rows := make(Matrix, count)
	for i := range rows {
		rows[i] = mat.Row(nil, i, m)
	}
	return rows
}
