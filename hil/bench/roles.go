package main

import (
	"encoding/json"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/simonvetter/modbus"
)

// roleVariable makes this program play a part in the benchmark, in a process of its own.
const roleVariable = "TACET_BENCH_ROLE"

const (
	hogRole    = "hog"     // arguments: SECONDS
	goLoopRole = "go-loop" // arguments: PORT RATE_HZ SECONDS
)

func play(role string, args []string) error {
	numbers := make([]float64, len(args))
	for i, arg := range args {
		var err error
		if numbers[i], err = strconv.ParseFloat(arg, 64); err != nil {
			return err
		}
	}
	switch {
	case role == hogRole && len(args) == 1:
		for began := time.Now(); time.Since(began).Seconds() < numbers[0]; { //nolint:revive // spinning is the job
		}
		return nil
	case role == goLoopRole && len(args) == 3:
		return plainGoLoop(args[0], numbers[1], numbers[2])
	}
	return fmt.Errorf("no role %s %s; unset $%s", role, strings.Join(args, " "), roleVariable)
}

// plainGoLoop is the loop that a Go user would write: a time.Ticker and a Modbus library.
func plainGoLoop(port string, rate, seconds float64) error {
	client, err := modbus.NewClient(&modbus.ClientConfiguration{URL: "tcp://127.0.0.1:" + port, Timeout: 5 * time.Second})
	if err != nil {
		return err
	}
	if err := client.Open(); err != nil {
		return err
	}
	total, period := rate*seconds, time.Duration(1e9/rate)
	replies := make([]float64, 0, int(total))
	ticker := time.NewTicker(period)
	end := time.Now().Add(time.Duration(total) * period)
	for due := range ticker.C { // a ticker sends the time at which the tick was due
		if due.After(end) {
			break
		}
		if _, err := client.ReadRegisters(0, 4, modbus.HOLDING_REGISTER); err != nil {
			return err
		}
		replies = append(replies, float64(time.Since(due))/1e3)
	}
	var result report
	result.Ticks, result.Missed = float64(len(replies)), max(0, total-float64(len(replies)))
	result.Reply.P50, result.Reply.P99 = quantile(0.5, replies), quantile(0.99, replies)
	return json.NewEncoder(os.Stdout).Encode(result)
}
