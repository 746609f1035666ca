package main

import "github.com/spf13/cobra"

// rigFlag adds -c, the rig file.
func rigFlag(cmd *cobra.Command) *string {
	return cmd.Flags().StringP("config", "c", "rig.yaml", "the rig file")
}
