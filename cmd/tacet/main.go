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

// commands holds the constructor of each subcommand. Each command's file adds its own.
var commands []func() *cobra.Command

func main() { os.Exit(execute(os.Args[1:])) }

func execute(args []string) int {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
	defer stop()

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

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "tacet",
		Short: "From a logged experiment to a running, certified, event-triggered controller",
		Long: "tacet learns a feedback law and its trigger from logged data, certifies them, and runs them\n" +
			"over Modbus or serial, writing to the actuators only on events. Start with `tacet demo`.",
		Version:       version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.PersistentFlags().Bool(jsonFlag, false, "print the result as one JSON object")
	for _, build := range commands {
		root.AddCommand(build())
	}
	return root
}

// version is set by the linker in packaged builds.
var version = "devel"
