package main

import (
	"io"

	"github.com/spf13/cobra"
)

func newStatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show the running daemon on one screen",
		Long: "Shows the state and any fault, the readings and outputs, whether the certificate's assumptions hold, timing and\n" +
			"link health. It finds a daemon that systemd started. The exit code is 0 whenever a daemon answers.",
		Example: "  tacet status -c rig.yaml\n  tacet status --state-dir /var/lib/tacet/pendulum --json",
		Args:    noArguments,
	}
	target := targetFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		status, err := target().Status(cmd.Context())
		if err != nil {
			return err
		}
		return printResult(cmd, status, func(w io.Writer) { printStatus(w, &status) })
	}
	return cmd
}
