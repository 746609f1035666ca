package daemon

import (
	"context"
	"errors"
	"fmt"
	"time"

	"tacet/daemon/internal/control"
	"tacet/daemon/internal/statedir"
	"tacet/daemon/internal/supervisor"
	"tacet/internal/rig"
)

const (
	askPatience  = time.Second      // for a daemon that may be frozen
	safePatience = 10 * time.Second // at most, for a device that is slow to start
)

// SafeResult says what Safe did.
type SafeResult struct {
	Rig      string             `json:"rig"`
	Values   map[string]float64 `json:"values"`            // per actuator
	Enables  []string           `json:"enables,omitempty"` // turned off
	ByDaemon bool               `json:"by_daemon"`         // a running daemon was stopped, and wrote them
	Notes    []string           `json:"notes,omitempty"`
}

// Safe brings the rig to its safe values. A running daemon would overwrite them, so it is told to stop instead.
// If the rig file no longer loads, Safe uses the copy that the last daemon kept.
func (t Target) Safe(ctx context.Context) (SafeResult, error) {
	var dir statedir.Dir
	if path, err := t.Dir(); err == nil {
		dir = statedir.Dir(path)
	}
	rigs, notes, err := t.rigsToMakeSafe(dir)
	if err != nil {
		return SafeResult{}, err
	}
	r := rigs[len(rigs)-1]
	result := SafeResult{Rig: r.Name, Values: map[string]float64{}, Notes: notes}
	for _, actuator := range r.Actuators {
		result.Values[actuator.Name] = *actuator.Safe
	}
	for _, enable := range r.Safety.Enables {
		result.Enables = append(result.Enables, enable.Name)
	}
	hasDaemon := dir != "" && dir.Drives(r) && dir.InUse()
	var answer Status
	if hasDaemon {
		answer = stopDaemon(ctx, dir)
	}
	if result.ByDaemon = answer.Safe; result.ByDaemon {
		clear(result.Values) // the daemon's own, since the file may have changed under it
		for _, actuator := range answer.Actuators {
			result.Values[actuator.Name] = float64(actuator.Safe)
		}
		return result, nil
	}
	for _, each := range rigs {
		err = errors.Join(err, supervisor.WriteSafe(each, min(each.Safety.StartWithin, safePatience)))
	}
	switch {
	case hasDaemon && answer.RunID == "":
		result.Notes = append(result.Notes, fmt.Sprintf("the daemon in %s did not answer, so the values were written without it; end it", dir))
	case !hasDaemon && isClaimed(r):
		err = errors.Join(err, errors.New("a daemon with an unknown state directory has this rig, and MAY OVERWRITE "+
			"the safe values; give its --state-dir, or end it"))
	}
	return result, err
}

func isClaimed(r *rig.Rig) bool {
	claim, err := statedir.ClaimActuators(r)
	claim.Release()
	return errors.Is(err, statedir.ErrClaimed)
}

// rigsToMakeSafe returns the rig as its file describes it or, failing that, as it last ran. It returns both when a
// run was cut short and the file has since been pointed at other outputs.
func (t Target) rigsToMakeSafe(dir statedir.Dir) (rigs []*rig.Rig, notes []string, err error) {
	current, err := drivable(rig.Load(t.RigPath))
	kept, keptErr := (*rig.Rig)(nil), errors.ErrUnsupported
	if dir != "" {
		kept, keptErr = drivable(dir.KeptRig())
	}
	switch {
	case err != nil && keptErr != nil:
		return nil, nil, fmt.Errorf("%w\nNothing was written, and no copy of the rig file from an earlier run was found", err)
	case err != nil:
		return []*rig.Rig{kept}, []string{fmt.Sprintf("used the copy of the rig file in %s, because: %v", dir, err)}, nil
	case keptErr == nil && dir.LeftDriving(current):
		return []*rig.Rig{kept, current}, []string{"the rig file has changed since the last run, so that run's outputs were made safe too"}, nil
	}
	return []*rig.Rig{current}, nil, nil
}

func drivable(r *rig.Rig, err error) (*rig.Rig, error) {
	if err != nil {
		return nil, err
	}
	return r, r.RequireIO()
}

// stopDaemon returns a daemon's status after a stop, or the zero Status if it does not answer.
func stopDaemon(ctx context.Context, dir statedir.Dir) Status {
	ctx, cancel := context.WithTimeout(ctx, askPatience)
	defer cancel()
	status, _ := control.Send(ctx, dir.Socket(), Stop) // whatever went wrong, the status then does not say Safe
	return status
}
