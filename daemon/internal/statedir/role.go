package statedir

import "os"

// Role is what the last run in a folder set out to do.
type Role string

// The roles. The last is that of a folder with no record.
const (
	Drove    Role = "drove"
	Observed Role = "observed"
	Unknown  Role = ""
)

type lastRun struct {
	Format int  `json:"format"`
	Role   Role `json:"role"`
}

// NoteRole records what a run is about to do. The caller must hold the folder's claim, so that it cannot
// overwrite the record of a run that is going on.
func (d Dir) NoteRole(observe bool) error {
	role := Drove
	if observe {
		role = Observed
	}
	err := d.store(roleFile, lastRun{Format: format, Role: role})
	if err != nil { // on a full disk, no record is better than an old one
		_ = os.Remove(d.file(roleFile))
	}
	return err
}

// TakeRole returns the record and removes it, so that it is not taken for that of a later run which fails too
// early to leave its own.
func (d Dir) TakeRole() Role {
	var last lastRun
	if d.load(roleFile, &last) != nil {
		return Unknown
	}
	_ = d.remove(roleFile) // the next run replaces it anyway
	return last.Role
}
