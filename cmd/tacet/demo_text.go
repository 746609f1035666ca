package main

import (
	"fmt"
	"io"
	"sync"
	"text/tabwriter"
	"time"

	"tacet/daemon"
	"tacet/hil"
	"tacet/internal/baseline"
)

// demoScreen shows progress: one line that is redrawn on a terminal, and elsewhere a line for each kick.
type demoScreen struct {
	out              io.Writer
	redraws, endless bool

	mutex sync.Mutex
	drawn bool
	kicks int
}

const clearLine = "\r\033[K"

func (s *demoScreen) say(text string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.drawn {
		text, s.drawn = clearLine+text, false
	}
	fmt.Fprintln(s.out, text)
}

func (s *demoScreen) progress(elapsed time.Duration, kicks int, writes uint64) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	line := fmt.Sprintf("  %5.1f s   kicks %d   writes %d", elapsed.Seconds(), kicks, writes)
	if s.endless {
		line += "   (Ctrl-C ends the run and shows the summary)"
	}
	if s.redraws {
		fmt.Fprint(s.out, clearLine, line)
	} else if kicks > s.kicks {
		fmt.Fprintln(s.out, line)
	}
	s.drawn, s.kicks = s.redraws, kicks
}

func stoppedStatus(name string) daemon.Status { return daemon.Status{Rig: name, Mode: daemon.Stopped} }

const costLegend = "Cost is the integral of the squared errors, each in units of its state's region, on the true plant.\n" +
	"Tuned periodic is the slowest fixed period that costs at most 10% more than every tick.\n"

func printDemo(w io.Writer, r *hil.DemoResult) {
	fmt.Fprintf(w, "%s (%.1f s over %s; kicks: %d)\n", headline(&r.Status), r.Uptime, r.Transport, r.Kicks)
	printFault(w, &r.Status)
	printCounts(w, &r.Status)
	if c := r.Comparison; c != nil {
		fmt.Fprintln(w)
		table := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
		fmt.Fprintf(table, "Over %.1f s, with the same gain, kicks and noise\tWrites\tOf ticks\tCost\tAgainst every tick\n", c.Seconds)
		row := func(policy string, s hil.Score) {
			fmt.Fprintf(table, "  %s\t%.0f\t%.2f%%\t%s\t%s\n", policy, s.Writes, 100*s.Writes/float64(c.Ticks), costText(s), costChange(s, c))
		}
		row("this run, in real time", r.Measured)
		row("the same, in virtual time", c.Design)
		row(fmt.Sprint("tuned periodic, every ", seconds(c.TunedPeriod)), c.Tuned)
		row("every tick", c.EveryTick)
		_ = table.Flush() // as for the rest of this output, there is nowhere to report a failure
		fmt.Fprint(w, costLegend)
		if c.Seconds < r.FullSeconds/2 {
			fmt.Fprintf(w, "This plant needs %v to show all that it does: see `tacet demo --compare %s`.\n", seconds(r.FullSeconds), r.Rig)
		}
	}
	printByHand(w, r)
}

func printByHand(w io.Writer, r *hil.DemoResult) {
	const patience = 60 // s
	record := "tacet record -c rig.yaml -o log.csv"
	if r.ExperimentSeconds > patience {
		record = fmt.Sprintf("tacet emulate -c rig.yaml --record log.csv   # `tacet record` would take %v", seconds(r.ExperimentSeconds))
	}
	fmt.Fprintf(w, `
The same by hand:
  tacet init %s
  tacet emulate -c rig.yaml &
  %s
  tacet design -c rig.yaml log.csv -o controller.json
  tacet run -c rig.yaml controller.json --for 10s --listen 8080
  kill $!
`, r.Rig, record)
}

func costText(s hil.Score) string {
	if s.Cost == nil {
		return "fault"
	}
	return fmt.Sprintf("%#.3g", *s.Cost)
}

func costChange(s hil.Score, c *hil.Comparison) string {
	if s.Cost == nil || c.EveryTick.Cost == nil || *c.EveryTick.Cost == 0 {
		return "-"
	}
	return fmt.Sprintf("%+.0f%%", 100*(*s.Cost / *c.EveryTick.Cost - 1))
}

func printComparisons(w io.Writer, rows []*hil.Comparison) {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\t\tEvery tick\t\tTuned periodic\t\t\tDefault design\t\tWrites against")
	fmt.Fprintln(table, "Plant\tRun\twrites\tcost\tperiod\twrites\tcost\twrites\tcost\ttuned periodic")
	for _, c := range rows {
		fmt.Fprintf(table, "%s\t%.0f s\t%.0f\t%s\t%v\t%.0f\t%s\t%.0f\t%s\t%.2f×%s\n", c.Plant, c.Seconds, c.EveryTick.Writes, costText(c.EveryTick),
			seconds(c.TunedPeriod), c.Tuned.Writes, costChange(c.Tuned, c), c.Design.Writes, costChange(c.Design, c), c.Design.Writes/c.Tuned.Writes, losing(c))
	}
	_ = table.Flush() // as for the rest of this output, there is nowhere to report a failure
	fmt.Fprint(w, "\nMeans over three seeds, in virtual time, with the same gain, kicks and noise for all three.\n", costLegend)
}

func losing(c *hil.Comparison) string {
	switch {
	case c.Design.Cost == nil || c.EveryTick.Cost != nil && *c.Design.Cost > baseline.Limit(*c.EveryTick.Cost):
		return "  loses on cost"
	case c.Design.Writes > c.Tuned.Writes:
		return "  loses on writes"
	}
	return ""
}
