package main

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"tacet/internal/exit"
	"tacet/internal/rig"
	"tacet/internal/terms"
	"tacet/internal/yamlfile"
)

// experimentFlags override the rig's experiment section.
type experimentFlags struct {
	given             func(flag string) bool
	signal, gain      string
	duration, hold    time.Duration
	amplitude, centre []string
	seed              uint64
}

func addExperimentFlags(cmd *cobra.Command) *experimentFlags {
	flags := cmd.Flags()
	f := &experimentFlags{given: flags.Changed}
	flags.StringVar(&f.signal, "signal", "", "random, steps or multisine")
	flags.DurationVar(&f.duration, "for", 0, "how long to record")
	flags.DurationVar(&f.hold, "hold", 0, "the shortest time at one level")
	flags.StringSliceVar(&f.amplitude, "amplitude", nil, "how far the signal swings each way, as ACTUATOR=VALUE; with one actuator, VALUE will do")
	flags.StringSliceVar(&f.centre, "centre", nil, "the input that the signal swings around, in the same form")
	flags.StringVar(&f.gain, "gain", "", "adds gain·(state − set-point): commas between states, semicolons between actuators; none for open loop")
	flags.Uint64Var(&f.seed, "seed", 0, "picks the random levels or the multisine's phases")
	return f
}

func (f *experimentFlags) apply(r *rig.Rig) (err error) {
	e := &r.Experiment
	if f.given("for") && f.duration <= 0 || f.given("hold") && f.hold <= 0 {
		return exit.Errorf(exit.BadInput, "--for and --hold must be positive, such as 30s and 200ms")
	}
	e.Signal, e.Duration, e.Hold = cmp.Or(f.signal, e.Signal), cmp.Or(f.duration, e.Duration), cmp.Or(f.hold, e.Hold)
	if f.given("seed") {
		e.Seed = f.seed
	}
	if f.given("gain") {
		if e.Gain, err = parseGain(r, f.gain); err != nil {
			return err
		}
	}
	if e.Amplitude, err = perActuator(r, "--amplitude", f.amplitude, e.Amplitude); err != nil {
		return err
	}
	e.Centre, err = perActuator(r, "--centre", f.centre, e.Centre)
	return err
}

// perActuator lays ACTUATOR=VALUE entries over the rig file's values.
func perActuator(r *rig.Rig, flag string, entries []string, inFile map[string]float64) (map[string]float64, error) {
	values, names := map[string]float64{}, r.ActuatorNames()
	maps.Copy(values, inFile)
	for _, entry := range entries {
		name, text, named := strings.Cut(entry, "=")
		switch name = strings.TrimSpace(name); {
		case !named && len(names) == 1 && len(entries) == 1:
			name, text = names[0], entry
		case !named:
			return nil, exit.Errorf(exit.BadInput, "%s: %q needs a name, as in %s=1.5; write decimals with a point", flag, entry, names[0])
		case !slices.Contains(names, name):
			return nil, exit.Errorf(exit.BadInput, "%s: there is no actuator %q; %s", flag, name, yamlfile.Suggest(name, names))
		}
		value, err := flagNumber(r, flag, text)
		if err != nil {
			return nil, err
		}
		values[name] = value
	}
	return values, nil
}

func parseGain(r *rig.Rig, text string) (gain [][]float64, err error) {
	if text == "none" {
		return nil, nil
	}
	for row := range strings.SplitSeq(strings.Trim(text, "[] "), ";") {
		var values []float64
		for entry := range strings.SplitSeq(row, ",") {
			value, err := flagNumber(r, "--gain", entry)
			if err != nil {
				return nil, err
			}
			values = append(values, value)
		}
		gain = append(gain, values)
	}
	return gain, nil
}

// flagNumber reads a number or, as the rig file does, a formula in the rig's constants.
func flagNumber(r *rig.Rig, flag, text string) (float64, error) {
	formula, err := terms.Compile(text, terms.Scope{Constants: r.Constants})
	if err != nil {
		return 0, exit.Errorf(exit.BadInput, "%s: %q is not a number", flag, text)
	}
	return formula.Value(nil), nil
}
