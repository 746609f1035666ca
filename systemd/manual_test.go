package systemd

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestThePackagedManualHasNoDeadLink(t *testing.T) {
	dir := t.TempDir()
	stage := exec.CommandContext(t.Context(), "systemd/packaging/stage-manual.sh", dir)
	stage.Dir = ".."
	if output, err := stage.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	link, followed := regexp.MustCompile(`\]\(([^)#:\s]+)(?:#[^)]*)?\)`), 0
	err := filepath.WalkDir(dir, func(page string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(page, ".md") {
			return err
		}
		for _, match := range link.FindAllStringSubmatch(read(t, page), -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(page), match[1])); err != nil {
				t.Errorf("%s links to %s, which the package lacks", strings.TrimPrefix(page, dir), match[1])
			}
			followed++
		}
		return nil
	})
	if err != nil || followed < 50 {
		t.Errorf("%v, after %d links", err, followed)
	}
}
