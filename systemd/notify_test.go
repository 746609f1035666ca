package systemd

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"
	"unicode/utf8"
)

// manager is the receiving end of $NOTIFY_SOCKET.
type manager struct {
	t    *testing.T
	conn *net.UnixConn
}

func listen(t *testing.T) manager {
	name := fmt.Sprintf("@tacet-notify-test-%x", rand.Uint64())
	conn, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: name, Net: "unixgram"})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	t.Setenv("NOTIFY_SOCKET", name)
	return manager{t, conn}
}

func (m manager) next() string {
	m.t.Helper()
	buffer := make([]byte, 8192)
	_ = m.conn.SetReadDeadline(time.Now().Add(time.Minute))
	n, err := m.conn.Read(buffer)
	if err != nil {
		m.t.Fatal(err)
	}
	return string(buffer[:n])
}

func TestLifeCycleArrivesInOrder(t *testing.T) {
	m := listen(t)
	n := NewNotifier()
	n.Ready("running")
	n.Reloading()
	n.Status("fault")
	n.Stopping()
	n.Close()
	for _, want := range []string{"READY=1\nSTATUS=running", "RELOADING=1\nMONOTONIC_USEC=", "STATUS=fault", "STOPPING=1"} {
		if got := m.next(); !strings.HasPrefix(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestStatusStaysOneShortLine(t *testing.T) {
	m := listen(t)
	n := NewNotifier()
	defer n.Close()
	n.Status("rig\nMAINPID=12" + strings.Repeat("θ", 5000))
	got := m.next()
	if !strings.HasPrefix(got, "STATUS=rig MAINPID=12θ") || len(got) > 4096 || !utf8.ValidString(got) {
		t.Errorf("got %d bytes: %.40q", len(got), got)
	}
}

func TestWatchdogIsFedOnlyOnProgress(t *testing.T) {
	m := listen(t)
	t.Setenv("WATCHDOG_USEC", "4000")
	t.Setenv("WATCHDOG_PID", "")
	n := NewNotifier()
	defer n.Close()

	// The first value is the baseline; the loop then advances twice, hangs, and advances once more.
	beats := []uint64{7, 8, 9, 9, 9, 9, 9, 10}
	var calls atomic.Int64
	ctx, cancel := context.WithCancel(t.Context())
	n.Watch(ctx, func() uint64 {
		i := int(calls.Add(1)) - 1
		if i >= len(beats) {
			cancel()
		}
		return beats[min(i, len(beats)-1)]
	})
	cancel()
	n.Stopping()
	for _, want := range []string{"WATCHDOG=1", "WATCHDOG=1", "WATCHDOG=1", "STOPPING=1"} {
		if got := m.next(); got != want {
			t.Fatalf("got %q, want %q", got, want)
		}
	}
}

func TestWatchReturnsWithoutAWatchdog(t *testing.T) {
	t.Setenv("NOTIFY_SOCKET", "")
	t.Setenv("WATCHDOG_USEC", "")
	n := NewNotifier()
	defer n.Close()
	n.Watch(t.Context(), func() uint64 {
		t.Fatal("progress was polled")
		return 0
	})
}

func TestDeafManagerBlocksNobody(t *testing.T) {
	m := listen(t)
	n := NewNotifier()
	for i := range 100_000 { // far more than any socket queue holds
		n.Status(fmt.Sprint(i))
	}
	n.Close()
	if got := m.next(); got != "STATUS=0" {
		t.Errorf("got %q first", got)
	}
	_ = m.conn.Close() // releases the sender, so that it cannot reach a later test's socket
	<-n.done
}
