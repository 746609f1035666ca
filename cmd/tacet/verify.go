package main

import (
	"github.com/spf13/cobra"

	"tacet/design"
	"tacet/internal/controller"
	"tacet/internal/rig"
)

func newVerifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify CONTROLLER",
		Short: "Check a controller's certificate again, without the solver",
		Long: "Derives every claim of the certificate from the controller file alone, with margins for rounding, and exits\n" +
			"with 3 if one does not hold. With -c it also checks that the controller was made for that rig.",
		Example: "  tacet verify controller.json\n  tacet verify -c rig.yaml controller.json",
		Args:    oneController,
	}
	rigPath := cmd.Flags().StringP("config", "c", "", "a rig file that the controller must fit")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		f, err := controller.Load(args[0])
		if err != nil {
			return err
		}
		var caveats []string
		if *rigPath != "" {
			r, err := rig.Load(*rigPath)
			if err != nil {
				return err
			}
			if err := f.Matches(r); err != nil {
				return err
			}
			caveats = f.Caveats(r)
		}
		verification, rejected := design.Verify(f)
		verification.Warnings = append(verification.Warnings, caveats...)
		if err := printResult(cmd, verification, verification.Print); rejected == nil {
			return err
		}
		return rejected
	}
	return cmd
}
