package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"
)

// trials holds each contender's runs under one condition.
type trials [contenderCount][]trial

// compare runs every loop under a condition, once for all the rows that need it. The order rotates from round
// to round, so that a slow spell of the machine falls on all alike.
func (l *lab) compare(ctx context.Context, c condition) (trials, error) {
	all, done := l.results[c]
	if done {
		return all, nil
	}
	if err := l.buildPeers(ctx); err != nil {
		return all, err
	}
	for round := range l.rounds {
		for i := range l.contenders {
			who := l.contenders[(i+round)%len(l.contenders)]
			t, err := l.runTrial(ctx, who, c, l.length)
			if err != nil {
				return all, fmt.Errorf("%v at %v: %w", who, c, err)
			}
			all[who] = append(all[who], t)
			fmt.Fprintf(l.progress, "%6v hogs=%-5v round %d  %-8v p50 %7.1f µs  p99 %7.1f µs  missed %5.2f%%  CPU %5.1f µs\n",
				c, c.hogs, round+1, who, t.Reply.P50, t.Reply.P99, t.missedPercent(), t.cpuPerTick)
		}
	}
	l.results[c] = all
	return all, nil
}

func (r report) missedPercent() float64 { return 100 * r.Missed / (r.Ticks + r.Missed) }

// comparison is a figure that tacet must keep near C's.
type comparison struct {
	title  string // %v is the rate
	figure func(trial) float64
	judge  func(r *row)
}

func timesC(limit float64) func(*row) {
	return func(r *row) {
		r.target = fmt.Sprintf("≤ %g × C", limit)
		ratio := r.values[daemonLoop] / r.values[cLoop]
		r.againstC, r.verdict = figure(ratio)+" ×", atMost(ratio, limit)
	}
}

func pointsOverC(limit float64) func(*row) {
	return func(r *row) {
		r.target = fmt.Sprintf("≤ C + %g", limit)
		excess := r.values[daemonLoop] - r.values[cLoop]
		r.againstC, r.verdict = fmt.Sprintf("%+.2f", excess), atMost(excess, limit)
	}
}

func (c comparison) row(under condition, all trials) row {
	r := row{measure: fmt.Sprintf(c.title, under)}
	for _, runs := range all {
		var figures []float64
		for _, t := range runs {
			figures = append(figures, c.figure(t))
		}
		r.values = append(r.values, quantile(0.5, figures))
	}
	c.judge(&r)
	return r
}

func (l *lab) rowsAt(ctx context.Context, rates []float64, hogs bool, comparisons ...comparison) (rows []row, err error) {
	for _, rate := range rates {
		under := condition{rate, hogs}
		all, err := l.compare(ctx, under)
		if err != nil {
			return rows, err
		}
		for _, c := range comparisons {
			rows = append(rows, c.row(under, all))
		}
	}
	return rows, nil
}

var usualRates = []float64{1000, 5000}

func p99(t trial) float64 { return t.Reply.P99 }

func (l *lab) replyRows(ctx context.Context) ([]row, error) {
	return l.rowsAt(ctx, usualRates, false,
		comparison{"Deadline to reading at %v, p50 (µs)", func(t trial) float64 { return t.Reply.P50 }, timesC(1.1)},
		comparison{"Deadline to reading at %v, p99 (µs)", p99, timesC(1.25)})
}

func (l *lab) missedRows(ctx context.Context) ([]row, error) {
	return l.rowsAt(ctx, []float64{1000, 5000, 10_000, 20_000}, false,
		comparison{"Missed ticks at %v (%%)", trial.missedPercent, pointsOverC(0.2)})
}

func (l *lab) cpuRows(ctx context.Context) ([]row, error) {
	return l.rowsAt(ctx, usualRates, false,
		comparison{"CPU per tick at %v (µs)", func(t trial) float64 { return t.cpuPerTick }, timesC(1.25)})
}

func (l *lab) hogRows(ctx context.Context) ([]row, error) {
	rows, err := l.rowsAt(ctx, usualRates, true, comparison{"Deadline to reading at %v under load, p99 (µs)", p99, timesC(1.25)})
	if err != nil {
		return nil, err
	}
	if l.scrapes.Load() == 0 {
		return nil, errors.New("the daemon's metrics never answered, so it was not under load")
	}
	l.note("Under load, tacet also answered %.0f requests a second for its metrics.",
		float64(l.scrapes.Load())/(l.length.Seconds()*float64(l.rounds*len(usualRates))))
	return rows, nil
}

func (l *lab) memoryRows(ctx context.Context) ([]row, error) {
	const limit, drift, fullSoak = 50, 1, 20 * time.Minute
	if err := l.buildPeers(ctx); err != nil {
		return nil, err
	}
	fmt.Fprintf(l.progress, "memory: %v at 5 kHz\n", l.soak)
	t, err := l.runTrial(ctx, daemonLoop, condition{rate: 5000}, l.soak)
	if err != nil {
		return nil, err
	}
	peak := quantile(1, t.resident)
	size := ownRow(fmt.Sprintf("Resident memory over %v at 5 kHz, peak (MB)", l.soak), peak, limit)
	growth := math.NaN()
	if l.soak >= fullSoak {
		growth = rise(t.resident)
	} else {
		l.note("Memory growth needs `-soak 20m`.")
	}
	return []row{size, ownRow("Its growth, second quarter to last (MB)", growth, drift)}, nil
}

// rise is how far a series moved once it had warmed up: the last quarter's median less the second's.
func rise(series []float64) float64 {
	quarter := len(series) / 4
	return quantile(0.5, series[len(series)-quarter:]) - quantile(0.5, series[quarter:2*quarter])
}
