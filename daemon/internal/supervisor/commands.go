package supervisor

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"tacet/daemon/internal/control"
	"tacet/daemon/internal/engine"
	"tacet/daemon/internal/loop"
	"tacet/daemon/internal/telemetry"
	"tacet/internal/exit"
)

const (
	// Both waits together stay within the client's.
	answerPatience = 3 * time.Second // for the loop to take an order
	effectPatience = 6 * time.Second // for the rig to follow it
	hurriedPace    = 2 * time.Millisecond
)

var errNoAnswer = errors.New("the loop has not taken the command yet; see `tacet status`")

// command carries out an operator's command, waits for its effect, and returns the status then.
func (s *supervisor) command(ctx context.Context, command telemetry.Command) (telemetry.Status, error) {
	var err error
	switch {
	case !s.isOpen():
		return telemetry.Status{}, errors.New("the daemon is ending")
	case command == control.Status:
	case command == telemetry.Reload:
		err = s.reload(ctx)
	case slices.Contains(loop.Orders, command):
		if err = s.order(ctx, command); err == nil {
			err = s.awaitEffect(ctx, command)
		}
	default:
		err = exit.Errorf(exit.BadInput, "there is no command %q", command)
	}
	return s.status(), err
}

func (s *supervisor) isOpen() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.child != nil
}

// order posts a command to the loop, and waits for the answer.
func (s *supervisor) order(ctx context.Context, command telemetry.Command) error {
	s.ordering.Lock()
	defer s.ordering.Unlock()
	var answered uint32
	posted, refused := false, false
	taken := s.await(ctx, answerPatience, func(state engine.Summary) bool {
		if !posted {
			answered, posted = state.Commands, s.memory.Post(uint32(slices.Index(loop.Orders, command)+1))
		}
		refused = state.Refused
		return posted && state.Commands != answered
	})
	switch {
	case !taken:
		s.withdrawUnlessStop(command)
		return errNoAnswer
	case refused:
		return exit.With(exit.Fault, engine.ErrLatched)
	}
	return nil
}

// withdrawUnlessStop keeps a start or a reset from taking effect after its sender was told that it had not.
func (s *supervisor) withdrawUnlessStop(command telemetry.Command) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.memory != nil && command != telemetry.Stop {
		s.memory.Collect()
	}
}

// awaitEffect makes the success of stop mean that the rig is safe, and that of start that it is not in a fault.
func (s *supervisor) awaitEffect(ctx context.Context, command telemetry.Command) (err error) {
	s.await(ctx, effectPatience, func(state engine.Summary) bool {
		err = nil
		switch {
		case command == telemetry.Stop && state.Outputs == engine.Ramping:
			if outputs := s.monitor.Status().Outputs; slices.ContainsFunc(outputs, telemetry.Output.Fails) {
				err = exit.Errorf(exit.Fault, "the rig MAY NOT BE SAFE: %s. Make sure at the rig", telemetry.Doubts(outputs))
			}
			return false // if it is still on its way in the end, the status says so
		case command == telemetry.Stop && (state.Outputs == engine.GoingSafe || state.Outputs == engine.Doubted):
			err = errors.New("the safe values are not confirmed yet, so the rig MAY NOT BE SAFE; see `tacet status`")
			return false
		case command == telemetry.Stop && state.Outputs == engine.NotSafe:
			err = exit.Errorf(exit.Fault, "%s", s.monitor.Unsafe())
		case command == telemetry.Start && state.Mode == telemetry.Faulted:
			err = exit.Errorf(exit.Fault, "the start ended in a fault: %w", s.monitor.Fault())
		}
		return command != telemetry.Start || state.Mode != telemetry.Starting
	})
	return err
}

// await hurries the pump until done, which is called with the lock held, reports true. It gives up in time.
func (s *supervisor) await(ctx context.Context, patience time.Duration, done func(engine.Summary) bool) bool {
	for limit := time.Now().Add(patience); ; time.Sleep(hurriedPace) {
		s.mu.Lock()
		finished := s.memory != nil && done(s.monitor.Summary())
		s.mu.Unlock()
		if finished || ctx.Err() != nil || time.Now().After(limit) {
			return finished
		}
		select {
		case s.nudge <- struct{}{}:
		default:
		}
	}
}

func (s *supervisor) reloadOnSignal(ctx context.Context) {
	for {
		select {
		case <-s.Reloads:
			_ = s.reload(ctx) // a refusal is logged
		case <-ctx.Done():
			return
		}
	}
}

// reload swaps in the controller file as it now stands. If anything is wrong with it, the old one stays.
func (s *supervisor) reload(ctx context.Context) error {
	s.loading.Lock()
	defer s.loading.Unlock()
	s.notifier.Reloading()
	err := s.swapController(ctx)
	s.mu.Lock()
	s.notifier.Ready(s.headline())
	s.mu.Unlock()
	if err != nil {
		s.note(telemetry.Refused, err.Error())
	}
	return err
}

func (s *supervisor) swapController(ctx context.Context) error {
	if s.Experiment != nil {
		return errors.New("an experiment is running, so there is no controller to reload")
	}
	file, caveats, err := s.loadController()
	if err != nil {
		return fmt.Errorf("not reloaded, so the old controller stays in charge: %w", err)
	}
	text, err := json.Marshal(file)
	if err != nil {
		return err
	}
	s.mu.Lock()
	s.monitor.Expect(file, caveats)
	c := s.child
	s.mu.Unlock()
	<-c.spec
	_, err = c.input.Write(text)
	if err != nil || !s.await(ctx, answerPatience, func(engine.Summary) bool { return s.monitor.Controller() == file }) {
		return errNoAnswer
	}
	return nil
}

func (s *supervisor) note(kind telemetry.EventKind, text string) {
	select {
	case s.notes <- telemetry.Event{Kind: kind, Text: text}:
	default: // a flood of reloads; each sender has its own answer
	}
}
