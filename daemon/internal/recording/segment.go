package recording

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"time"
)

// segment is one file of a recording. Its number orders it among all the runs in its folder, since
// the wall clock of a Pi cannot.
type segment struct {
	dir    string
	number uint64
	run    string
	kept   bool // it holds seconds around a fault
	size   int64
	end    time.Duration // the time of its last record; known only to the run that wrote it
}

var segmentName = regexp.MustCompile(`^(\d{8,19})-([0-9A-Za-z_-]+)(\.fault)?\.tacet$`)

func (s *segment) path() string {
	mark := ""
	if s.kept {
		mark = ".fault"
	}
	return filepath.Join(s.dir, fmt.Sprintf("%08d-%s%s.tacet", s.number, s.run, mark))
}

// parseName is the inverse of path. The run is empty when the name is not a segment's.
func parseName(path string, size int64) segment {
	s := segment{dir: filepath.Dir(path), size: size}
	if parts := segmentName.FindStringSubmatch(filepath.Base(path)); parts != nil {
		s.number, _ = strconv.ParseUint(parts[1], 10, 64) // nineteen digits always fit
		s.run, s.kept = parts[2], parts[3] != ""
	}
	return s
}

// listSegments returns a folder's segments, oldest first. It leaves out every other file.
func listSegments(dir string) ([]*segment, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	var segments []*segment
	for _, entry := range entries {
		info, err := entry.Info()
		if err != nil || !info.Mode().IsRegular() {
			continue
		}
		if s := parseName(filepath.Join(dir, entry.Name()), info.Size()); s.run != "" {
			segments = append(segments, &s)
		}
	}
	slices.SortStableFunc(segments, func(a, b *segment) int { return cmp.Compare(a.number, b.number) })
	return segments, nil
}
