package main

import (
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/google/renameio/v2"
	"github.com/spf13/cobra"

	"tacet/configs"
	"tacet/internal/exit"
	"tacet/internal/yamlfile"
)

func newInitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init PLANT",
		Short: "Write a commented starter rig file",
		Long: "Write the rig file of a bundled plant. It works as it is against `tacet emulate`, and is the place to\n" +
			"start for a rig of your own: choose the plant that is most like it.\n\n" + plantList(),
		Example: "  tacet init pendulum\n" +
			"  tacet init tanks -o tanks.yaml\n" +
			"  tacet init motor --equations    # plant.yaml, to emulate a plant of your own",
		Args:      plantArgument(true),
		ValidArgs: configs.Names(),
	}
	output := cmd.Flags().StringP("output", "o", "", "the file to write, or - for standard output (default rig.yaml)")
	equations := cmd.Flags().Bool("equations", false, "write the plant's equations instead, by default to plant.yaml")
	force := cmd.Flags().Bool("force", false, "replace the file if it exists")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		read, path, next := configs.Rig, "rig.yaml", "tacet emulate -c %[1]s\nand in another terminal:\n  tacet check -c %[1]s"
		if *equations {
			read, path, next = configs.Plant, "plant.yaml", "tacet emulate -c rig.yaml --plant %s"
		}
		if *output != "" {
			path = *output
		}
		text, _ := read(args[0]) // Args has checked the name
		if path == "-" {
			return printResult(cmd, map[string]string{"plant": args[0], "text": string(text)}, func(w io.Writer) { fmt.Fprintf(w, "%s", text) })
		}
		if err := writeStarter(path, text, *force); err != nil {
			return err
		}
		return printResult(cmd, map[string]string{"plant": args[0], "path": path}, func(w io.Writer) {
			fmt.Fprintf(w, "Wrote %s. To try it with no hardware:\n  %s\n", path, fmt.Sprintf(next, path))
		})
	}
	return cmd
}

// writeStarter replaces only a regular file, and one with anything in it only by force.
func writeStarter(path string, text []byte, force bool) error {
	switch info, err := os.Lstat(path); {
	case err != nil:
	case !info.Mode().IsRegular():
		return exit.Errorf(exit.BadInput, "%s is not a regular file; choose another name with -o, or print the text with -o -", path)
	case info.Size() > 0 && !force:
		return exit.Errorf(exit.BadInput, "%s exists; choose another name with -o, or replace it with --force", path)
	}
	if err := renameio.WriteFile(path, text, 0o644); err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return nil
}

// plantArgument accepts the name of one bundled plant.
func plantArgument(required bool) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		if len(args) > 1 || len(args) == 0 && required {
			return fmt.Errorf("give one plant.\n%s", plantList())
		}
		for _, name := range args {
			if _, bundled := configs.Rig(name); !bundled {
				return fmt.Errorf("no bundled plant is called %q; %s", name, yamlfile.Suggest(name, configs.Names()))
			}
		}
		return nil
	}
}

func plantList() string {
	lines := []string{"The plants:"}
	for _, name := range configs.Names() {
		lines = append(lines, fmt.Sprintf("  %-11s %s", name, configs.Summary(name)))
	}
	return strings.Join(lines, "\n")
}
