// Package recipe gets a controller for an emulated rig the way a user would: an experiment, a log, a design.
package recipe

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"tacet/configs"
	"tacet/daemon"
	"tacet/design"
	"tacet/hil/internal/emulator"
	"tacet/hil/internal/plant"
	"tacet/hil/internal/virtual"
	"tacet/internal/controller"
	"tacet/internal/exit"
	"tacet/internal/rig"
)

// experimentSeed is apart from the seeds of runs, so that no controller is tested on the noise that it was fitted to.
const experimentSeed = 1 << 63

// Recipe says how to design a controller: from logs, or else from the rig's experiment on the plant.
type Recipe struct {
	Rig   *rig.Rig
	Plant *plant.Spec
	Logs  []string
}

// Bundled returns the recipe of a bundled plant.
func Bundled(name string) (r Recipe, err error) {
	source, ok := configs.Rig(name)
	if !ok {
		return r, exit.Errorf(exit.BadInput, "no bundled plant is called %q", name)
	}
	if r.Rig, err = rig.Parse(name, source); err != nil {
		return r, err
	}
	r.Plant, err = plant.For(r.Rig)
	return r, err
}

// Design follows the recipe. The design is given the log and the rig file, and never the plant.
func (r Recipe) Design(ctx context.Context, progress func(string)) (_ *controller.File, err error) {
	logs := r.Logs
	if len(logs) == 0 {
		folder, failure := os.MkdirTemp("", "tacet-")
		if failure != nil {
			return nil, failure
		}
		defer func() { err = errors.Join(err, os.RemoveAll(folder)) }()
		logs = []string{filepath.Join(folder, "log.csv")}
		if _, err := r.Record(ctx, experimentSeed, daemon.RecordOptions{Output: logs[0]}); err != nil {
			return nil, fmt.Errorf("there is no log to design from, because the experiment in %s failed. "+
				"Change its `experiment` section, or give the scenario `logs` or a `controller`.\n%w", r.Rig.Path, err)
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	result, err := design.Design(ctx, r.Rig, logs, progress)
	if err != nil {
		return nil, err
	}
	return result.Controller, nil
}

// Record runs the rig's experiment on the plant in virtual time, and writes the log that `tacet record` would.
func (r Recipe) Record(ctx context.Context, seed uint64, o daemon.RecordOptions) (daemon.Recorded, error) {
	e, err := emulator.New(r.Rig, r.Plant, emulator.Options{Seed: seed, Latency: virtual.Latency})
	if err != nil {
		return daemon.Recorded{}, err
	}
	o.Rig, o.System = r.Rig, virtual.System{Emulator: e}
	return daemon.Record(ctx, o)
}

// Cache follows each distinct recipe once. The zero value is ready, and safe for concurrent use.
type Cache struct {
	designs sync.Map
}

// Design returns what design gave for the first recipe like this one. Callers must not change the controller.
func (c *Cache) Design(r Recipe, design func() (*controller.File, error)) (*controller.File, error) {
	key := fmt.Sprintf("%q %q %q", r.Rig.Source, r.Plant.Source, r.Logs)
	once, _ := c.designs.LoadOrStore(key, sync.OnceValues(design))
	return once.(func() (*controller.File, error))()
}
