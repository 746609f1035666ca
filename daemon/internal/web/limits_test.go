package web

import (
	"net"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"
)

func answer(handler http.Handler, url string) *httptest.ResponseRecorder {
	recorder := httptest.NewRecorder()
	handler.ServeHTTP(recorder, httptest.NewRequest(http.MethodGet, url, nil))
	return recorder
}

type closable struct {
	net.Conn
	closed bool
}

func (c *closable) Close() error {
	c.closed = true
	return nil
}

func TestANewcomerDisplacesTheQuietestConnection(t *testing.T) {
	var pool connections
	conns := make([]closable, maxConnections+1)
	for i := range conns {
		pool.track(&conns[i], http.StateNew)
		pool.track(&conns[0], http.StateActive)
	}
	pool.track(&conns[1], http.StateIdle) // its goroutine has not yet seen that it is closed
	for i, conn := range conns {
		if conn.closed != (i == 1) {
			t.Errorf("connection %d: closed is %v", i, conn.closed)
		}
	}
	if len(pool.open) != maxConnections {
		t.Errorf("%d are open", len(pool.open))
	}
}

func TestTheBudgetBoundsWorkAndRefills(t *testing.T) {
	var b budget
	admitted := func(at time.Time) (n int) {
		for n < 10*unitsInBurst && b.admit(at) {
			n++
		}
		return n
	}
	start := time.Unix(1000, 0)
	if n := admitted(start); n != unitsInBurst {
		t.Errorf("a burst got %d", n)
	}
	b.charge(50 * valuesPerUnit)
	if n := admitted(start.Add(time.Second)); n != unitsPerSecond-50 {
		t.Errorf("a second after a large answer, %d got in", n)
	}
}

func TestASpentBudgetStillLetsMonitorsAndOperatorsIn(t *testing.T) {
	d := serve(t, withToken)
	d.ask("GET api/live")
	d.budget.charge(1000 * unitsPerSecond * valuesPerUnit)
	for request, want := range map[string]int{"GET api/live": 429, "GET metrics": 200, "GET healthz": 200, "POST api/stop": 204} {
		if code, _ := d.ask(request, "Authorization", "Bearer "+testToken); code != want {
			t.Errorf("%s gave %d, want %d", request, code, want)
		}
	}
}
