package live

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

// ownPrefix starts the target of every link that the emulator makes. The needless dot is its signature.
const ownPrefix = "/dev/pts/./"

const pathRemedy = "Give the device's url a free path that you can write to, such as /tmp/tacet-port"

func targetFor(slave string) string { return ownPrefix + filepath.Base(slave) }

// makeLink fails, rather than replace anything at the path.
func makeLink(path, slave string) error {
	if err := os.Symlink(targetFor(slave), path); err != nil {
		return fmt.Errorf("cannot make a link at %s: %w. %s", path, errors.Unwrap(err), pathRemedy)
	}
	return nil
}

// removeLink leaves the path alone if something else has taken it.
func removeLink(path, slave string) error {
	if target, _ := os.Readlink(path); target != targetFor(slave) {
		return nil
	}
	return os.Remove(path)
}

// clearStaleLink removes a link that a killed emulator left at the path, and refuses anything else that is there.
func clearStaleLink(path string) error {
	var link, port unix.Stat_t
	if err := unix.Lstat(path, &link); errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return fmt.Errorf("%s: %w. %s", path, err, pathRemedy)
	}
	if target, _ := os.Readlink(path); !strings.HasPrefix(target, ownPrefix) {
		return fmt.Errorf("%s exists, and is not the emulator's to replace. %s", path, pathRemedy)
	}
	// Pty numbers are used again, so one that is younger than the link is not the one it was made for.
	if unix.Stat(path, &port) == nil && port.Ctim.Nano() <= link.Mtim.Nano() {
		return fmt.Errorf("another emulator is serving %s. Stop it, or change the device's url", path)
	}
	return os.Remove(path)
}
