package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"tacet/internal/testkit"
)

// A renamed flag would otherwise show first on a rig, when ExecStopPost fails.
func TestUnitsUseCommandsAndFlagsThatExist(t *testing.T) {
	commandLine := regexp.MustCompile(`(?m)^Exec\w+=/usr/bin/tacet ([^$\n]*)`)
	for unit, want := range map[string]string{"tacet@.service": "run reload safe", "tacet-emulator@.service": "emulate"} {
		text, err := os.ReadFile(filepath.Join(testkit.Root(t), "systemd", unit))
		if err != nil {
			t.Fatal(err)
		}
		var names []string
		for _, line := range commandLine.FindAllStringSubmatch(string(text), -1) {
			cmd, args, err := newRoot().Find(strings.Fields(line[1]))
			if err == nil {
				err = cmd.ParseFlags(args)
			}
			if err == nil {
				err = cmd.ValidateArgs(cmd.Flags().Args())
			}
			if err != nil {
				t.Errorf("%s: %v", line[0], err)
			}
			names = append(names, cmd.Name())
		}
		if got := strings.Join(names, " "); got != want {
			t.Errorf("%s runs %q, want %q", unit, got, want)
		}
	}
}
