package systemd

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"tacet/internal/testkit"
)

var units = []string{"tacet@.service", "tacet-emulator@.service"}

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// analyse runs systemd-analyze on an instance of a unit, with extra settings added to it.
func analyse(t *testing.T, unit, extra string, args ...string) (string, error) {
	t.Helper()
	tool, dir := testkit.Peer(t, "systemd-analyze", "systemd"), t.TempDir()
	// The analysis wants to find the program, but never runs it.
	text := strings.ReplaceAll(read(t, unit), "=/usr/bin/tacet ", "="+tool+" ")
	write(t, filepath.Join(dir, unit), text+"\n[Service]\n"+extra+"\n")
	instance := filepath.Join(dir, strings.Replace(unit, "@", "@rig", 1))
	output, err := exec.CommandContext(t.Context(), tool, append(args, instance)...).CombinedOutput()
	return string(output), err
}

func TestUnitsVerifyClean(t *testing.T) {
	verify := []string{"verify", "--man=no", "--recursive-errors=no"}
	for _, unit := range units {
		if output, err := analyse(t, unit, "", verify...); err != nil || output != "" {
			t.Errorf("%s: %v\n%s", unit, err, output)
		}
	}
	if output, _ := analyse(t, units[0], "WatchDog=1", verify...); !strings.Contains(output, "WatchDog") {
		t.Errorf("a misspelt key went unnoticed: %q", output)
	}
}

func TestExposureIsAtMostThree(t *testing.T) {
	security := []string{"security", "--offline=yes", "--threshold=30"} // in tenths
	for _, unit := range units {
		output, err := analyse(t, unit, "", security...)
		if err != nil {
			t.Errorf("%s: %v\n%s", unit, err, output)
		}
		t.Log(output[max(0, strings.LastIndex(output, "Overall")):])
	}
	if _, err := analyse(t, units[0], "User=root\nSystemCallFilter=\nCapabilityBoundingSet=~", security...); err == nil {
		t.Error("a unit with every privilege passed")
	}
}

// A better exposure score is easily bought with a setting that stops the controller from working.
func TestHardeningLeavesPortsAndRealTimeAlone(t *testing.T) {
	unit := read(t, "tacet@.service")
	for _, key := range []string{"PrivateDevices", "DeviceAllow", "DevicePolicy", "ProtectClock", "RestrictRealtime", "PrivateNetwork", "PrivateUsers"} {
		if strings.Contains(unit, "\n"+key+"=") {
			t.Errorf("%s must not be set", key)
		}
	}
	for _, group := range []string{"@resources", "@memlock"} {
		if strings.Contains(unit, group) {
			t.Errorf("%s has the calls for priority and locked memory, and must not be filtered", group)
		}
	}
}

// Go's own exit code for a crash is the one that tacet gives to a bad file.
func TestACrashIsRestartedButABadFileIsNot(t *testing.T) {
	unit := read(t, "tacet@.service")
	for _, line := range []string{"Restart=on-failure", "RestartPreventExitStatus=2 3", "Environment=GOTRACEBACK=crash"} {
		if !strings.Contains(unit, "\n"+line+"\n") {
			t.Errorf("the unit lacks %s", line)
		}
	}
}

func TestSysusersNamesTheUnitsUser(t *testing.T) {
	tool, root := testkit.Peer(t, "systemd-sysusers", "systemd"), t.TempDir()
	write(t, filepath.Join(root, "etc", "passwd"), "")
	write(t, filepath.Join(root, "usr", "lib", "sysusers.d", "tacet.conf"), read(t, "tacet.sysusers"))
	output, err := exec.CommandContext(t.Context(), tool, "--dry-run", "--root", root).CombinedOutput()
	if err != nil || !strings.Contains(string(output), "user 'tacet'") || !strings.Contains(string(output), "group 'tacet'") {
		t.Errorf("%v\n%s", err, output)
	}
	for _, unit := range units {
		if !strings.Contains(read(t, unit), "\nUser=tacet\nGroup=tacet\n") {
			t.Errorf("%s does not run as tacet", unit)
		}
	}
}

// When the main process has gone, systemd kills the loop, so its half minute of retries falls to ExecStopPost.
func TestTheLastSafeValuesAreGivenTheirTime(t *testing.T) {
	_, rest, _ := strings.Cut(read(t, "tacet@.service"), "\nTimeoutStopSec=")
	setting, _, _ := strings.Cut(rest, "\n")
	const retries, readingBack = 30 * time.Second, 10 * time.Second
	if limit, err := time.ParseDuration(setting); err != nil || limit <= retries+readingBack {
		t.Errorf("TimeoutStopSec is %q", setting)
	}
}
