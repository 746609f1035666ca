package main

import (
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"tacet/daemon"
)

func newSafeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "safe",
		Short: "Write the safe values and exit",
		Long: "Turns the enables off and writes every actuator's safe value, and succeeds only if all are confirmed. It needs no\n" +
			"daemon; one that is running is stopped. If the rig file no longer loads, it uses the copy from the last run.",
		Example: "  tacet safe -c rig.yaml",
		Args:    noArguments,
	}
	target := targetFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if afterObservingService() {
			fmt.Fprintln(cmd.ErrOrStderr(), "tacet: the service only observes, so nothing was written")
			return printResult(cmd, daemon.SafeResult{}, func(io.Writer) {})
		}
		result, err := target().Safe(cmd.Context())
		for _, note := range result.Notes {
			fmt.Fprintln(cmd.ErrOrStderr(), "tacet:", note)
		}
		if err != nil {
			return err
		}
		return printResult(cmd, result, func(w io.Writer) {
			fmt.Fprintln(w, result.Rig, "is at its safe values")
			for _, name := range slices.Sorted(maps.Keys(result.Values)) {
				fmt.Fprintf(w, "  %s = %g\n", name, result.Values[name])
			}
			for _, name := range result.Enables {
				fmt.Fprintf(w, "  %s is off\n", name)
			}
			if result.ByDaemon {
				fmt.Fprintln(w, "its daemon is holding them; see `tacet status`")
			}
		})
	}
	return cmd
}

// afterObservingService reports whether this is the unit's ExecStopPost, and the unit runs with --observe.
// Something else may then be driving the rig.
func afterObservingService() bool {
	return os.Getenv("SERVICE_RESULT") != "" && slices.Contains(strings.Fields(os.Getenv("TACET_OPTIONS")), "--observe")
}
