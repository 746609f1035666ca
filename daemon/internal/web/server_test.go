package web

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"

	"tacet/daemon/internal/telemetry"
	"tacet/internal/exit"
)

func TestABarePortMeansLoopback(t *testing.T) {
	for address, want := range map[string]string{"8080": "127.0.0.1", ":8080": "127.0.0.1", "0.0.0.0:8080": "0.0.0.0", "[::1]:8080": "::1"} {
		if host, port, err := splitAddress(address); host != want || port != "8080" || err != nil {
			t.Errorf("%s gave %s, %s, %v", address, host, port, err)
		}
	}
	if d := serve(t, nil); !d.address.IP.IsLoopback() {
		t.Errorf("bound to %v", d.address)
	}
}

func TestListenRefuses(t *testing.T) {
	for _, options := range []Options{
		{Address: ""}, {Address: "localhost"}, {Address: "70000"}, {Address: "http://127.0.0.1:80"},
		{Address: "0", Token: "short"}, {Address: "0", Token: "with a space in the middle"},
	} {
		if _, err := Listen(options); exit.CodeOf(err) != exit.BadInput {
			t.Errorf("%+v gave %v", options, err)
		}
	}
	if _, err := Listen(Options{Address: serve(t, nil).address.String()}); err == nil || !strings.Contains(err.Error(), "--listen") {
		t.Errorf("a busy port gave %v", err)
	}
}

func TestOnlyAnAuthorisedCommandReachesTheDaemon(t *testing.T) {
	const auth, bearer = "Authorization", "Bearer " + testToken
	readOnly, guarded, demo := serve(t, nil), serve(t, withToken), serve(t, withKick)
	for _, c := range []struct {
		daemon  *fakeDaemon
		request string
		headers []string
		want    int
	}{
		{readOnly, "POST api/stop", nil, http.StatusForbidden},
		{readOnly, "POST api/start", []string{auth, "Bearer "}, http.StatusForbidden},
		{readOnly, "POST api/kick", nil, http.StatusNotFound},
		{guarded, "POST api/stop", nil, http.StatusUnauthorized},
		{guarded, "POST api/stop?token=" + testToken, nil, http.StatusUnauthorized},
		{guarded, "POST api/stop", []string{auth, bearer + "0"}, http.StatusUnauthorized},
		{guarded, "POST api/unlock", []string{auth, "Bearer wrong"}, http.StatusUnauthorized},
		{guarded, "GET api/stop", []string{auth, bearer}, http.StatusMethodNotAllowed},
		{guarded, "OPTIONS api/stop", nil, http.StatusMethodNotAllowed},
		{guarded, "POST api/reload", []string{auth, bearer}, http.StatusNotFound},
		{guarded, "POST api/stop", []string{auth, bearer, "Origin", "http://other.invalid"}, http.StatusForbidden},
		{guarded, "POST api/stop", []string{auth, bearer, "Sec-Fetch-Site", "same-site"}, http.StatusForbidden},
		{guarded, "POST api/stop", []string{auth, bearer, "Host", "other.invalid", "Origin", "http://other.invalid"}, http.StatusForbidden},
		{demo, "POST api/kick", []string{"Origin", "null"}, http.StatusForbidden},
		{demo, "POST api/kick", []string{"Host", "localhost.other.invalid"}, http.StatusForbidden},
		{demo, "POST api/stop", nil, http.StatusForbidden},

		{guarded, "POST api/unlock", []string{auth, bearer}, http.StatusNoContent},
		{guarded, "POST api/stop", []string{auth, bearer, "Host", "localhost:9", "Origin", "http://localhost:9"}, http.StatusNoContent},
		{guarded, "POST api/start", []string{auth, bearer}, http.StatusNoContent},
		{demo, "POST api/kick", nil, http.StatusNoContent},
	} {
		if code, body := c.daemon.ask(c.request, c.headers...); code != c.want {
			t.Errorf("%s %q gave %d %s, want %d", c.request, c.headers, code, body, c.want)
		}
	}
	got := [][]string{readOnly.obeyed(), guarded.obeyed(), demo.obeyed()}
	if diff := cmp.Diff([][]string{nil, {"stop", "start"}, {"kick"}}, got); diff != "" {
		t.Error(diff)
	}

	guarded.set(func(s *telemetry.Status) { s.Mode = telemetry.Faulted })
	if code, body := guarded.ask("POST api/start", auth, bearer); code != http.StatusConflict || !strings.Contains(body, "reset the fault") {
		t.Errorf("a refusal gave %d %s", code, body)
	}
}

func TestReadingNeedsOneOfTheServersOwnNames(t *testing.T) {
	d := serve(t, nil)
	machine, err := os.Hostname()
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range []string{"", "page/main.js", "api/live", "metrics", "healthz"} {
		for host, want := range map[string]int{
			"127.0.0.1:1": 200, "[::1]:1": 200, "LOCALHOST.": 200, machine + ".local:1": 200,
			"other.invalid": 403, machine + ".other.invalid": 403, "127.0.0.1.other.invalid:1": 403,
		} {
			if code, _ := d.ask("GET "+path, "Host", host); code != want {
				t.Errorf("/%s as %s gave %d, want %d", path, host, code, want)
			}
		}
	}
}

func TestMonitorsOnTheNetworkMayUseAnyName(t *testing.T) {
	d := serve(t, nil)
	open := &Server{options: d.options, history: d.history, address: &net.TCPAddr{IP: net.IPv4zero}}
	for path, want := range map[string]int{"/metrics": 200, "/healthz": 200, "/api/live": 403, "/": 403} {
		if code := answer(open.routes(), "http://other.invalid"+path).Code; code != want {
			t.Errorf("%s gave %d, want %d", path, code, want)
		}
	}
}

func TestHealth(t *testing.T) {
	d := serve(t, nil)
	check := func(wantCode int, want string) {
		t.Helper()
		if code, body := d.ask("GET healthz"); code != wantCode || !strings.Contains(body, want) {
			t.Errorf("got %d %s, want %d %s", code, body, wantCode, want)
		}
	}
	check(200, `{"healthy":true,"state":"running"}`)
	d.set(func(s *telemetry.Status) { s.Mode = telemetry.Stopped })
	check(200, `"state":"stopped"`)
	d.set(func(s *telemetry.Status) { s.Mode = telemetry.Starting })
	check(503, "waiting")
	d.set(func(s *telemetry.Status) { s.Mode = telemetry.Running })
	d.lastHeard(-time.Minute)
	check(503, "stopped reporting")
	d.set(func(s *telemetry.Status) {
		s.Mode, s.Fault = telemetry.Faulted, &telemetry.Fault{What: "angle tripped"}
	})
	check(503, "angle tripped")
}

// Which connection is displaced depends on the scheduler here, so limits_test.go checks that.
func TestHungClientsKeepOutNeitherTicksNorAStop(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	d := serve(t, withToken)
	d.play(10_000, nil)
	for i := range maxConnections + 20 {
		conn, err := net.Dial("tcp", d.address.String())
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = conn.Close() })
		if i >= maxConnections { // these ask and never read; the rest do not even ask
			fmt.Fprint(conn, "GET /api/live HTTP/1.1\r\nHost: localhost\r\n\r\n")
		}
	}
	d.play(1000, nil)
	if code, body := d.ask("POST api/stop", "Authorization", "Bearer "+testToken); code != http.StatusNoContent {
		t.Errorf("stop gave %d %s", code, body)
	}
	d.connections.mu.Lock()
	open := len(d.connections.open)
	d.connections.mu.Unlock()
	if open == 0 || open > maxConnections {
		t.Errorf("%d connections are open", open)
	}
	if err := d.Close(); err != nil {
		t.Error(err)
	}
}
