package main

import (
	"fmt"
	"io"
	"maps"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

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
			service, observe := applyRunOptions(target(), os.Getenv("TACET_OPTIONS"))
			result, err = service.SafeAfterService(cmd.Context(), observe)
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
		fmt.Fprintln(w, result.Rig, "is at its safe values"+daemon.Proviso(result.Outputs))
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

// optionWord is one word as systemd splits a variable.
var optionWord = regexp.MustCompile(`(?:"[^"]*"|'[^']*'|\S)+`)

// applyRunOptions reads the flags that the service adds to `tacet run`, which override the unit's own. It passes
// over bad ones, so that they cannot hide an --observe.
func applyRunOptions(unit daemon.Target, options string) (target daemon.Target, observe bool) {
	words := optionWord.FindAllString(options, -1)
	for i, word := range words {
		words[i] = strings.NewReplacer(`"`, "", "'", "").Replace(word)
	}
	run, target := newRunCommand(), unit
	run.InitDefaultHelpFlag()
	flags := run.Flags()
	flags.SetOutput(io.Discard)
	flags.ParseErrorsAllowlist.UnknownFlags = true
	_ = flags.ParseAll(words, func(flag *pflag.Flag, value string) error { // only a last flag with no value can fail
		switch flag.Name {
		case "config":
			target.RigPath = value
		case "state-dir":
			target.StateDir = value
		case "observe":
			on, err := strconv.ParseBool(value)
			observe = on || err != nil
		}
		return nil
	})
	return target, observe
}
