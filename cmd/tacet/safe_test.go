package main

import (
	"testing"

	"tacet/daemon"
)

func TestTheServicesOptionsChooseWhatIsMadeSafe(t *testing.T) {
	for _, c := range []struct {
		options, rig, dir string
		observe           bool
	}{
		{"--listen 8080", "unit.yaml", "unit", false},
		{"--config=x --state-dir=y", "x", "y", false},
		{"-cx --state-dir 'a b' --observe=1", "x", "a b", true},
		{"--for soon --bogus -h --observe -c x --listen", "x", "unit", true},
		{"--observe=yes", "unit.yaml", "unit", true},
		{"--token-file --observe", "unit.yaml", "unit", false},
	} {
		target, observe := applyRunOptions(daemon.Target{RigPath: "unit.yaml", StateDir: "unit"}, c.options)
		if target.RigPath != c.rig || target.StateDir != c.dir || observe != c.observe {
			t.Errorf("%s gave %+v and %v", c.options, target, observe)
		}
	}
}
