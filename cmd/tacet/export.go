package main

import (
	"context"
	"errors"
	"io"
	"path/filepath"

	"github.com/spf13/cobra"

	"tacet/daemon"
	"tacet/internal/exit"
)

// exporters holds the choices of --what.
var exporters = map[string]func(*daemon.Recording, context.Context, io.Writer, daemon.Selection) (daemon.Exported, error){
	"ticks":      (*daemon.Recording).WriteTicks,
	"events":     (*daemon.Recording).WriteEvents,
	"rig":        (*daemon.Recording).WriteRig,
	"controller": (*daemon.Recording).WriteController,
}

type exportOptions struct {
	output, what string
	pick         daemon.Selection
}

func newExportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export [RECORDING...]",
		Short: "Turn the daemon's recording into CSV",
		Long: "Writes the latest run of a rig's daemon with one row per tick, as a log that `tacet design` reads. The daemon\n" +
			"may still be running. A RECORDING is a .tacet file, or a folder of them; with none, -c or --state-dir finds them.",
		Example: "  tacet export -c rig.yaml -o run.csv\n" +
			"  tacet export -c rig.yaml --fault -o fault.csv    # the seconds around the last fault\n" +
			"  tacet export -c rig.yaml --what events\n" +
			"  tacet export -c rig.yaml --list",
	}
	var o exportOptions
	source, flags := recordingFlags(cmd), cmd.Flags()
	flags.StringVarP(&o.output, "output", "o", "", "the file to write (default: standard output)")
	flags.StringVar(&o.what, "what", "ticks", "ticks, events, or the run's own rig or controller file")
	flags.DurationVar(&o.pick.From, "from", 0, "start this long into the run")
	flags.DurationVar(&o.pick.To, "to", 0, "end this long into the run")
	flags.BoolVar(&o.pick.Running, "running", false, "only the ticks on which the loop drove the rig")
	list := flags.Bool("list", false, "list the recorded runs instead")
	cmd.MarkFlagsMutuallyExclusive("fault", "from")
	cmd.MarkFlagsMutuallyExclusive("fault", "to")
	cmd.MarkFlagsMutuallyExclusive("list", "output")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *list {
			runs, err := source.target().Recordings(args...)
			if err != nil {
				return err
			}
			return printResult(cmd, runs.List(), runs.List().Describe)
		}
		if err := o.check(cmd); err != nil {
			return exit.With(exit.BadInput, err)
		}
		run, err := source.choose(args)
		if err == nil && source.fault {
			o.pick.From, o.pick.To, err = run.AroundFault(cmd.Context())
		}
		if err != nil {
			return err
		}
		return o.export(cmd, run)
	}
	return cmd
}

func (o *exportOptions) check(cmd *cobra.Command) error {
	if o.output == "-" {
		o.output = ""
	}
	switch {
	case exporters[o.what] == nil:
		return errors.New("--what must be ticks, events, rig or controller")
	case o.pick.From < 0 || cmd.Flags().Changed("to") && o.pick.To <= o.pick.From:
		return errors.New("--from must not be negative, and --to must be later than it")
	case o.output == "" && wantsJSON(cmd):
		return errors.New("with --json, standard output is for the summary; give -o FILE for the export")
	case filepath.Ext(o.output) == ".tacet":
		return errors.New("-o names the file to write, and must not be a recording")
	}
	return nil
}

func (o *exportOptions) export(cmd *cobra.Command, run *daemon.Recording) error {
	var result daemon.Exported
	write := func(w io.Writer) (err error) {
		result, err = exporters[o.what](run, cmd.Context(), w, o.pick)
		return err
	}
	if o.output == "" {
		if err := write(cmd.OutOrStdout()); err != nil {
			return err
		}
		result.Describe(cmd.ErrOrStderr(), "standard output")
		return nil
	}
	if err := saveFile(o.output, write); err != nil {
		return err
	}
	return printResult(cmd, result, func(w io.Writer) { result.Describe(w, o.output) })
}
