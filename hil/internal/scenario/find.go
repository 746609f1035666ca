package scenario

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"tacet/internal/exit"
	"tacet/internal/yamlfile"
)

// maxFiles bounds the search, for a folder given by mistake.
const maxFiles = 10_000

// LoadAll reads the scenario files given, and those in the folders given. It reports every bad one.
func LoadAll(places []string) ([]*Scenario, error) {
	var paths []string
	for _, place := range places {
		found, err := find(place)
		if err != nil {
			return nil, exit.With(exit.BadInput, err)
		}
		for _, path := range found {
			if !slices.Contains(paths, path) {
				paths = append(paths, path)
			}
		}
	}
	scenarios, problems := make([]*Scenario, len(paths)), make([]error, len(paths))
	for i, path := range paths {
		scenarios[i], problems[i] = Load(path)
	}
	if err := errors.Join(problems...); err != nil {
		return nil, exit.With(exit.BadInput, err)
	}
	return scenarios, nil
}

func find(place string) ([]string, error) {
	info, err := os.Stat(place)
	if err != nil {
		return nil, err
	}
	if !info.IsDir() {
		if describesRig(place) {
			return nil, exit.Errorf(exit.BadInput, "%s is a rig or a plant file; give a scenario, which names one under `rig:` or `plant:`", place)
		}
		return []string{filepath.Clean(place)}, nil
	}
	var paths []string
	err = fs.WalkDir(os.DirFS(place), ".", func(name string, entry fs.DirEntry, err error) error {
		path, hidden := filepath.Join(place, name), name != "." && strings.HasPrefix(filepath.Base(name), ".")
		switch extension := strings.ToLower(filepath.Ext(name)); {
		case err != nil:
			return exit.Errorf(exit.BadInput, "%s: %w", place, err)
		case hidden && entry.IsDir():
			return fs.SkipDir
		case len(paths) == maxFiles:
			return exit.Errorf(exit.BadInput, "%s holds more than %d scenarios; give a smaller folder", place, maxFiles)
		case !hidden && !entry.IsDir() && (extension == ".yaml" || extension == ".yml") && !describesRig(path):
			paths = append(paths, path)
		}
		return nil
	})
	if err == nil && len(paths) == 0 {
		err = exit.Errorf(exit.BadInput, "%s holds no scenario (a .yaml file with `rig`, `duration` and `expect`)", place)
	}
	return paths, err
}

// describesRig tells the rig and plant files that lie beside scenarios. A file that does not parse counts as
// a scenario, so that it is reported rather than skipped.
func describesRig(path string) bool {
	doc, err := yamlfile.Load(path)
	return err == nil && doc.Root().Get("states").Exists() && !doc.Root().Get("expect").Exists()
}
