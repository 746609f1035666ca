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
		Long: "Turns the enables off and writes every actuator's safe value, and reads them back. It fails if one is not\n" +
			"acknowledged or reads as something else, and says when one cannot be read. It needs no daemon; one that is running\n" +
			"is stopped. If the rig file no longer loads, it uses the copy from the last run.",
		Example: "  tacet safe -c rig.yaml",
		Args:    noArguments,
	}
	target := targetFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		var result daemon.SafeResult
		var err error
		if os.Getenv("SERVICE_RESULT") != "" { // this is the unit's ExecStopPost
			result, err = target().SafeAfterService(cmd.Context(), asksToObserve(os.Getenv("TACET_OPTIONS")))
		} else {
			result, err = target().Safe(cmd.Context())
		}
		for _, note := range result.Notes {
			fmt.Fprintln(cmd.ErrOrStderr(), "tacet:", note)
		}
		if err != nil {
			return err
		}
		return printResult(cmd, result, func(w io.Writer) { printSafe(w, &result) })
	}
	return cmd
}

func printSafe(w io.Writer, result *daemon.SafeResult) {
	switch {
	case result.Rig == "":
		return
	case result.Confirmed:
		fmt.Fprintln(w, result.Rig, "is at its safe values")
	default:
		fmt.Fprintf(w, "%s: the safe values were sent, not confirmed: %s\n", result.Rig, daemon.Doubts(result.Outputs))
	}
	for _, name := range slices.Sorted(maps.Keys(result.Values)) {
		fmt.Fprintf(w, "  %s = %g\n", name, result.Values[name])
	}
	for _, name := range result.Enables {
		fmt.Fprintf(w, "  %s is off\n", name)
	}
	if result.ByDaemon {
		fmt.Fprintln(w, "its daemon is holding them; see `tacet status`")
	}
}

// asksToObserve reads flags as `tacet run` does, but passes over any that it does not know.
func asksToObserve(options string) bool {
	flags := newRunCommand().Flags()
	flags.SetOutput(io.Discard)
	for word := range strings.FieldsSeq(options) {
		if word = strings.NewReplacer(`"`, "", "'", "").Replace(word); strings.HasPrefix(word, "--observe") {
			_ = flags.Parse([]string{word}) // run has refused a bad one already
		}
	}
	return flags.Lookup("observe").Value.String() == "true"
}
