package rig

import (
	"fmt"
	"math"
	"slices"

	"tacet/internal/exit"
	"tacet/internal/terms"
	"tacet/internal/yamlfile"
)

// gap is a key that a file may leave out, but that some command needs.
type gap struct {
	section string
	index   int
	key     string
	remedy  string
}

// RequireReadings returns an error unless every state can be read or computed.
func (r *Rig) RequireReadings() error { return r.refuse(r.readingGaps()) }

// RequireIO returns an error unless the rig can be driven: read, write and safe are all there.
func (r *Rig) RequireIO() error {
	gaps := r.readingGaps()
	for i, a := range r.Actuators {
		if a.Write == nil {
			gaps = append(gaps, gap{"actuators", i, "write", fmt.Sprintf(
				"this command needs to know where %s is written; add write: {device: NAME, holding_register: N, type: int16}", a.Name)})
		}
		if a.Safe == nil {
			gaps = append(gaps, gap{"actuators", i, "safe", fmt.Sprintf(
				"%s needs the value to write on every stop and fault; add safe: VALUE", a.Name)})
		}
	}
	return r.refuse(gaps)
}

// RequireRegions returns an error unless every state has a finite region. Method observer estimates rates
// itself, so it needs the region of one only to bound a term.
func (r *Rig) RequireRegions() error {
	var gaps []gap
	for i, s := range r.States {
		spared := r.Design.Method == Observer && s.RateOf != "" && !r.termUses(i)
		if math.IsInf(s.Region, 1) && !spared {
			gaps = append(gaps, gap{"states", i, "region", fmt.Sprintf(
				"method %s needs a finite region; give how far %s may be from its set-point", r.Design.Method, s.Name)})
		}
	}
	return r.refuse(gaps)
}

func (r *Rig) termUses(state int) bool {
	library, err := terms.CompileAll(slices.Concat(r.Design.Library, r.Design.Disturbances), r.Scope())
	return err != nil || slices.ContainsFunc(library, func(t *terms.Term) bool { return t.Uses(state) })
}

func (r *Rig) readingGaps() []gap {
	var gaps []gap
	for i, s := range r.States {
		if s.Read == nil && s.RateOf == "" {
			gaps = append(gaps, gap{"states", i, "read", fmt.Sprintf(
				"this command needs to know where %s is read; add read: {device: NAME, input_register: N, type: int16}, or rate_of", s.Name)})
		}
	}
	for i, d := range r.MeasuredDisturbances {
		if d.Read == nil {
			gaps = append(gaps, gap{"measured_disturbances", i, "read", fmt.Sprintf(
				"this command needs to know where %s is read; add read: {device: NAME, input_register: N, type: int16}", d.Name)})
		}
	}
	return gaps
}

// refuse reports gaps at their lines. A Rig that was built or changed in code gets the first remedy alone.
func (r *Rig) refuse(gaps []gap) error {
	if len(gaps) == 0 {
		return nil
	}
	if l, err := decode(r.Path, r.Source); err == nil && l.doc.OK() {
		for _, g := range gaps {
			g.place(l.doc.Root()).Errorf("%s", g.remedy)
		}
		return l.doc.Err()
	}
	return exit.Errorf(exit.BadInput, "rig %s: %s", r.Name, gaps[0].remedy)
}

func (g gap) place(root yamlfile.Value) yamlfile.Value {
	if items := root.Get(g.section).Items(); g.index < len(items) {
		return items[g.index].Get(g.key)
	}
	return root.Get(g.section)
}
