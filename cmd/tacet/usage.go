package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
)

// noArguments refuses a stray word, which is usually a file whose flag was left out.
func noArguments(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	return fmt.Errorf("%s takes only flags, and was given %q%s", cmd.Name(), args[0], rigAdvice(cmd))
}

// oneController asks for a controller file and nothing else.
func oneController(cmd *cobra.Command, args []string) error {
	if len(args) > 1 {
		return fmt.Errorf("%s takes one controller file, and was given %q%s", cmd.Name(), args, rigAdvice(cmd))
	}
	return oneOrMore("the controller file that `tacet design` wrote", "controller.json")(cmd, args)
}

// oneOrMore says what is missing when a command has no arguments.
func oneOrMore(what, example string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			return fmt.Errorf("give %s, as in `%s %s`", what, cmd.CommandPath(), example)
		}
		return nil
	}
}

func rigAdvice(cmd *cobra.Command) string {
	if cmd.Flags().Changed("config") {
		return ""
	}
	return "; a rig file goes after -c"
}

// explainFlag adds the remedy to a time that does not parse.
func explainFlag(_ *cobra.Command, err error) error {
	if strings.Contains(err.Error(), " flag: time: ") {
		return fmt.Errorf("%w; write a time with its unit (us, ms, s, m or h), such as 10s or 2m", err)
	}
	return err
}
