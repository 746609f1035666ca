package main

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"time"

	"github.com/prometheus/procfs"
	"golang.org/x/sys/unix"
)

// command prepares a program that runs in the lab's folder, and ends with ctx or with this process.
func (l *lab) command(ctx context.Context, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir = l.dir
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.WaitDelay = 10 * time.Second
	return cmd
}

// inRole prepares a copy of this program that plays a part.
func (l *lab) inRole(ctx context.Context, role string, args ...string) *exec.Cmd {
	cmd := l.command(ctx, "/proc/self/exe", args...)
	cmd.Env = append(os.Environ(), roleVariable+"="+role)
	return cmd
}

func (l *lab) output(ctx context.Context, program string, args ...string) ([]byte, error) {
	return launch(l.command(ctx, program, args...)).wait()
}

// process is a program that has been started, or has failed to.
type process struct {
	cmd            *exec.Cmd
	stdout, stderr bytes.Buffer
	done           chan struct{}
	err            error
}

func launch(cmd *exec.Cmd) *process {
	p := &process{cmd: cmd, done: make(chan struct{})}
	cmd.Stdout, cmd.Stderr = &p.stdout, &p.stderr
	started := cmd.Start()
	go func() {
		defer close(p.done)
		if p.err = started; started == nil {
			p.err = cmd.Wait()
		}
	}()
	return p
}

func (p *process) wait() ([]byte, error) {
	if <-p.done; p.err != nil {
		return nil, fmt.Errorf("%s: %w\n%s", filepath.Base(p.cmd.Path), p.err, bytes.TrimSpace(p.stderr.Bytes()))
	}
	return p.stdout.Bytes(), nil
}

// outlives waits, and reports whether the process is still running afterwards.
func (p *process) outlives(wait time.Duration) bool {
	select {
	case <-p.done:
		return false
	case <-time.After(wait):
		return true
	}
}

// family is a process and its children.
type family []procfs.Proc

func (p *process) family() (members family) {
	all, _ := procfs.AllProcs() // an empty family measures as unknown
	for _, proc := range all {
		if stat, err := proc.Stat(); err == nil && (stat.PID == p.cmd.Process.Pid || stat.PPID == p.cmd.Process.Pid) {
			members = append(members, proc)
		}
	}
	return members
}

// sum adds up a figure over the family. It is NaN if a member has gone.
func (f family) sum(figure func(procfs.Proc) (float64, error)) (total float64) {
	if len(f) == 0 {
		return math.NaN()
	}
	for _, member := range f {
		value, err := figure(member)
		if err != nil {
			return math.NaN()
		}
		total += value
	}
	return total
}

// cpuMicroseconds reads a process's CPU clock, which unlike /proc/PID/stat counts nanoseconds.
func cpuMicroseconds(p procfs.Proc) (float64, error) {
	const scheduledTime = 2
	var used unix.Timespec
	err := unix.ClockGettime(int32(^p.PID<<3|scheduledTime), &used)
	return float64(used.Nano()) / 1e3, err
}

func residentMegabytes(p procfs.Proc) (float64, error) {
	memory, err := p.ProcSMapsRollup()
	return float64(memory.Rss) / 1e6, err
}
