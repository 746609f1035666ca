package supervisor

import (
	"fmt"
	"strings"
	"time"

	"tacet/daemon/internal/engine"
	"tacet/internal/rig"
	"tacet/io/bus"
	"tacet/io/host"
)

// WriteSafe opens the rig's links, turns its enables off and writes its safe values, all devices at once.
// The error names each output that has not confirmed within the patience.
func WriteSafe(r *rig.Rig, patience time.Duration) error {
	system, err := host.New()
	if err != nil {
		return err
	}
	defer system.Close()
	link, err := bus.Open(r, system, bus.ReadWrite)
	if err != nil {
		return err
	}
	defer link.Close()
	link.WriteSafe()
	if link.Flush(system.Now() + patience) {
		return nil
	}
	var failures []string
	for i, output := range link.Outputs() {
		if output.State == bus.Confirmed {
			continue
		}
		device, why := &r.Devices[output.Device], "no answer"
		if problem := link.Health()[output.Device].Problem; problem.Kind != 0 {
			why = problem.Explain(device)
		}
		failures = append(failures, fmt.Sprintf("%s on %s: %s", engine.OutputName(r, i), device.Name, why))
	}
	return fmt.Errorf("not every output confirmed its safe value within %v, so the rig MAY NOT BE SAFE; make sure at the rig. %s",
		patience, strings.Join(failures, "; "))
}
