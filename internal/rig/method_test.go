package rig

import (
	"strings"
	"testing"
)

const outdoor = "measured_disturbances: [{name: wind, region: 2}]"

func TestTheMethodFollowsFromWhatIsAskedFor(t *testing.T) {
	for name, c := range map[string]struct {
		edits           []string
		method, trigger string
		automatic       bool
		warning         string
	}{
		"nothing":     {nil, Robust, Dynamic, true, ""},
		"named":       {[]string{"", "  method: robust"}, Robust, Dynamic, false, ""},
		"weight":      {[]string{"region: 3", "region: 3\n    weight: 2"}, Observer, DeadBand, false, ""},
		"tuning":      {[]string{"", "  tuning: tight\n  trigger: periodic"}, Observer, Periodic, false, ""},
		"disturbance": {[]string{"", "  trigger: static\n" + outdoor}, Observer, DeadBand, false, "trigger static is ignored"},
		"model error": {[]string{"", "  model_error: 1\n" + outdoor}, Observer, DeadBand, false, "model_error is ignored"},
		"not fed":     {[]string{"", "  method: robust\n" + outdoor}, Robust, Dynamic, false, "only read and logged"},
	} {
		r := mustParse(t, edited(t, c.edits...))
		d, warnings := r.Design, strings.Join(r.Warnings, "\n")
		if d.Method != c.method || d.Trigger != c.trigger || d.Automatic != c.automatic ||
			!strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
			t.Errorf("%s: got %s, %s, automatic %v, warnings %q", name, d.Method, d.Trigger, d.Automatic, warnings)
		}
	}
}

func TestObserverNeedsARatesRegionOnlyForATerm(t *testing.T) {
	text := edited(t, "region: 3\n    "+speedRead, "rate_of: angle", "", "  method: observer")
	if err := mustParse(t, text).RequireRegions(); err != nil {
		t.Error(err)
	}
	if err := mustParse(t, strings.Replace(text, "sin(angle)", "tanh(speed)", 1)).RequireRegions(); err == nil {
		t.Error("a term in speed passed without its region")
	}
}
