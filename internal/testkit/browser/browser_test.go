package browser

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// Other tests assert that these lists are empty, which means something only if they can fill.
func TestErrorsAndRequestsAreSeen(t *testing.T) {
	path := filepath.Join(t.TempDir(), "page.html")
	const page = `<img src="absent.png" onerror="window.failed = true"><script>throw new Error("planted")</script>`
	if err := os.WriteFile(path, []byte(page), 0o644); err != nil {
		t.Fatal(err)
	}
	p := Open(t, "file://"+path)
	p.WaitFor("window.failed")
	if errors := strings.Join(p.Errors(), "\n"); !strings.Contains(errors, "planted") {
		t.Errorf("the errors are %q", errors)
	}
	if !slices.Contains(p.Requests(), "file://"+filepath.Join(filepath.Dir(path), "absent.png")) {
		t.Errorf("the requests are %q", p.Requests())
	}
}
