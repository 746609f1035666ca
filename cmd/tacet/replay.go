package main

import (
	"github.com/spf13/cobra"

	"tacet/daemon"
	"tacet/internal/exit"
)

// recordingSource holds the flags that say which recorded run is meant.
type recordingSource struct {
	target func() daemon.Target
	run    string
	fault  bool
}

func recordingFlags(cmd *cobra.Command) *recordingSource {
	s := &recordingSource{target: targetFlags(cmd)}
	cmd.Flags().StringVar(&s.run, "run", "", "the run's name, or the start of it (default: the latest run)")
	cmd.Flags().BoolVar(&s.fault, "fault", false, "go to the last fault")
	return s
}

func (s *recordingSource) choose(paths []string) (*daemon.Recording, error) {
	runs, err := s.target().Recordings(paths...)
	if err != nil {
		return nil, err
	}
	return runs.Choose(s.run, s.fault)
}

func newReplayCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "replay [RECORDING...]",
		Short: "Make a recorded run's decisions again, and compare",
		Long: "Feeds the recorded readings to the recorded controller, and checks that each input and each decision to write\n" +
			"comes out the same. It needs no other file and touches no device. The exit code is 1 if any differs.\n" +
			"A RECORDING is a .tacet file, or a folder of them; with none, -c or --state-dir finds them.",
		Example: "  tacet replay -c rig.yaml\n  tacet replay copied-from-the-pi/",
	}
	source := recordingFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		run, err := source.choose(args)
		if err != nil {
			return err
		}
		result, err := run.Replay(cmd.Context())
		if err != nil {
			return err
		}
		if err := printResult(cmd, result, result.Describe); err != nil || result.Mismatches == 0 {
			return err
		}
		return exit.Errorf(exit.Failure, "this tacet does not decide as the one that made the recording did; replay it with that version")
	}
	return cmd
}
