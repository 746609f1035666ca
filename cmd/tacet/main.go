// Command tacet designs event-triggered controllers from data, and runs them.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"tacet/internal/exit"
)

func main() { os.Exit(execute(os.Args[1:])) }

func execute(args []string) int {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
	defer stop()

	cobra.EnableCommandSorting = false // the help lists commands in the order of their use
	root := newRoot()
	root.SetArgs(args)
	started := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		// Cobra checks these only after this hook, where they would not count as bad usage.
		if err := cmd.ValidateRequiredFlags(); err != nil {
			return err
		}
		if err := cmd.ValidateFlagGroups(); err != nil {
			return err
		}
		started = true
		return nil
	}
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return int(exit.Done)
	}
	if errors.Is(err, context.Canceled) {
		// Not exit code 0, as for a run that is stopped: a script must not go on as if there were a result.
		err = errors.New("interrupted before there was a result")
	}
	if !started {
		err = exit.Errorf(exit.BadInput, "%w\nRun `%s --help` for usage", err, cmd.CommandPath())
	}
	fmt.Fprintln(os.Stderr, "tacet:", err)
	printFailure(cmd, err)
	return int(exit.CodeOf(err))
}
