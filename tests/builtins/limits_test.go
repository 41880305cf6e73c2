package builtins_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

const shortTimeout = "{use: timeout, with: {after: 30ms}}"

type closeSignal struct {
	io.Reader
	closed chan struct{}
}

func (c closeSignal) Close() error { close(c.closed); return nil }

func TestAHandlerThatOutlivesTheTimeoutReachesNoOne(t *testing.T) {
	goOn, closed, reason := make(chan struct{}), make(chan struct{}), make(chan error, 1)
	s := start(t, global("access-log", shortTimeout), route("GET", "/slow", func(req *handler.Request) (handler.Response, error) {
		derived, cancel := context.WithCancel(req.Context())
		defer cancel()
		<-derived.Done()
		reason <- derived.Err()
		<-goOn
		req.StageHeader("X-Late", "yes")
		return handler.Reader(200, "text/plain", closeSignal{strings.NewReader("late"), closed}), nil
	}))
	reply := s.Get("/slow")
	assert.Equal(t, 503, reply.Status)
	assert.Contains(t, reply.Body, "took too long")
	assert.ErrorIs(t, receive(t, reason), context.DeadlineExceeded)

	close(goOn)
	receive(t, closed)
	next := s.Get("/missing") // on the same connection
	assert.NotContains(t, next.Body, "late")
	assert.NotContains(t, next.Header, "X-Late")
	s.awaitLog(t, "path=/slow status=503")
	assert.Equal(t, 1, strings.Count(s.log.String(), "msg=request method=GET path=/slow"))
}

func TestAHandlersReactionToTheTimeoutCannotChangeThe503(t *testing.T) {
	s := start(t, global("dawdle", "{use: timeout, with: {after: 1ms}}"), func(c *di.Container, r *core.Router) {
		c.Register("dawdle", pipeline.After(func(_ *handler.Request, res handler.Response, err error) (handler.Response, error) {
			runtime.Gosched()
			return res, err
		}))
		r.Get("/slow", handler.Func(func(req *handler.Request) (handler.Response, error) {
			<-req.Context().Done()
			req.StageHeader("X-Late", "yes")
			return handler.Response{}, handler.ExitAll(handler.Text(200, "late"))
		}))
	})
	for range 50 {
		reply := s.Get("/slow")
		require.Equal(t, 503, reply.Status)
		require.NotContains(t, reply.Header, "X-Late")
	}
}

func TestATimedOutAttemptIsCancelledWhileAnOuterLayerGoesOn(t *testing.T) {
	cancelled := make(chan struct{})
	s := start(t, global("fallback", shortTimeout), func(c *di.Container, r *core.Router) {
		c.Register("fallback", pipeline.After(func(req *handler.Request, _ handler.Response, _ error) (handler.Response, error) {
			select {
			case <-cancelled:
			case <-req.Context().Done():
			}
			return handler.Text(200, "stale"), nil
		}))
		r.Get("/slow", handler.Func(func(req *handler.Request) (handler.Response, error) {
			<-req.Context().Done()
			close(cancelled)
			return handler.Response{}, nil
		}))
	})
	assert.Equal(t, "stale", s.Get("/slow").Body)
}

func TestAResponseThatRacesTheTimeoutIsWhole(t *testing.T) {
	s := start(t, global("{use: timeout, with: {after: 2ms}}"),
		route("GET", "/race", pipeline.FromHandler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			time.Sleep(2 * time.Millisecond)
			w.Header().Set("X-Handler", "yes")
			_, _ = io.WriteString(w, "done")
		})).Handle))
	for range 200 {
		reply := s.Get("/race")
		if reply.Status == 200 {
			require.Equal(t, "done", reply.Body)
			continue
		}
		require.Equal(t, 503, reply.Status)
		require.NotContains(t, reply.Header, "X-Handler")
		require.NotContains(t, reply.Body, "done")
	}
}

func TestTimeoutGivesTheHandlerADeadline(t *testing.T) {
	s := start(t, global("{use: timeout, with: {after: 1h}}"), route("GET", "/left", func(req *handler.Request) (handler.Response, error) {
		deadline, _ := req.Context().Deadline()
		return handler.Text(200, time.Until(deadline).Round(10*time.Minute).String()), nil
	}))
	assert.Equal(t, "1h0m0s", s.Get("/left").Body)
	assert.Equal(t, 500, s.Get("/panic").Status)
}

func TestTimeoutPassesOnADisconnect(t *testing.T) {
	entered, reason := make(chan struct{}), make(chan error, 1)
	s := start(t, global("{use: timeout, with: {after: 1h}}"), route("GET", "/wait", func(req *handler.Request) (handler.Response, error) {
		close(entered)
		<-req.Context().Done()
		reason <- req.Context().Err()
		return handler.Response{}, req.Context().Err()
	}))
	conn := dial(t, s.Server, "GET /wait HTTP/1.1\r\nHost: a\r\n\r\n")
	receive(t, entered)
	require.NoError(t, conn.Close())
	assert.ErrorIs(t, receive(t, reason), context.Canceled)
}

func dial(t *testing.T, s *rig.Server, text string) net.Conn {
	t.Helper()
	conn, err := net.Dial("tcp", strings.TrimPrefix(s.URL, "http://"))
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	require.NoError(t, conn.SetDeadline(time.Now().Add(rig.Patience)))
	_, err = io.WriteString(conn, text)
	require.NoError(t, err)
	return conn
}

// raw sends text as it is, and reads one response.
func raw(t *testing.T, s *rig.Server, text string) rig.Reply {
	t.Helper()
	res, err := http.ReadResponse(bufio.NewReader(dial(t, s, text)), nil)
	require.NoError(t, err)
	defer func() { _ = res.Body.Close() }()
	body, err := io.ReadAll(res.Body)
	require.NoError(t, err)
	return rig.Reply{Status: res.StatusCode, Header: res.Header, Body: string(body)}
}

func TestTimeoutAnswersAStalledUpload(t *testing.T) {
	s := start(t, global(shortTimeout), route("POST", "/upload", func(req *handler.Request) (handler.Response, error) {
		_, err := req.ReadBody(100)
		return handler.Empty(200), err
	}))
	assert.Equal(t, 503, raw(t, s.Server, "POST /upload HTTP/1.1\r\nHost: a\r\nContent-Length: 10\r\n\r\nhalf").Status)
}

func TestShutdownWaitsForATimedOutHandlerAndItsPanicIsLogged(t *testing.T) {
	goOn := make(chan struct{})
	s := start(t, global(shortTimeout), route("GET", "/slow", func(*handler.Request) (handler.Response, error) {
		<-goOn
		panic("too late")
	}))
	require.Equal(t, 503, s.Get("/slow").Status)
	time.AfterFunc(100*time.Millisecond, func() { close(goOn) })
	require.NoError(t, s.app.Shutdown(t.Context()))
	assert.Contains(t, s.log.String(), "panic: too late")
}

func TestBodyLimitDeliversNoBytePastTheLimit(t *testing.T) {
	delivered := make(chan int64, 1)
	s := start(t, global("{use: body-limit, with: {max: 1KiB}}"), route("POST", "/upload", func(req *handler.Request) (handler.Response, error) {
		n, _ := io.Copy(io.Discard, req.HTTP().Body) // a careless handler
		delivered <- n
		return handler.Text(200, fmt.Sprint(req.HTTP().ContentLength)), nil
	}))
	sized := func(n int) io.Reader { return strings.NewReader(strings.Repeat("x", n)) }
	chunked := func(n int) io.Reader { return io.MultiReader(sized(n)) }

	assert.Equal(t, "1024", s.Do("POST", "/upload", sized(1024)).Body)
	assert.EqualValues(t, 1024, receive(t, delivered))
	assert.Equal(t, "-1", s.Do("POST", "/upload", chunked(1024)).Body)
	assert.EqualValues(t, 1024, receive(t, delivered))

	reply := s.Do("POST", "/upload", chunked(1025))
	assert.Equal(t, 413, reply.Status)
	assert.Contains(t, reply.Body, "1KiB")
	assert.EqualValues(t, 1024, receive(t, delivered))

	assert.Equal(t, 413, s.Do("POST", "/upload", sized(1025)).Status)
	assert.Empty(t, delivered, "a declared length is refused before the handler")
}

func TestConcurrencyLimitShedsLoadAndRecovers(t *testing.T) {
	entered, goOn, statuses := make(chan struct{}), make(chan struct{}), make(chan int)
	s := start(t, global("{use: concurrency-limit, with: {max: 2}}"), route("GET", "/hold", func(*handler.Request) (handler.Response, error) {
		entered <- struct{}{}
		<-goOn
		return handler.Empty(200), nil
	}))
	for range 2 {
		go func() { statuses <- statusOf(s.Server, "/hold") }()
		receive(t, entered)
	}
	shed := s.Get("/ok")
	assert.Equal(t, 503, shed.Status)
	assert.Equal(t, "1", shed.Header.Get("Retry-After"))

	close(goOn)
	assert.Equal(t, []int{200, 200}, []int{receive(t, statuses), receive(t, statuses)})
	for range 3 {
		assert.Equal(t, 500, s.Get("/panic").Status, "a panic gives its slot back")
	}
}

func TestAStreamCountsAgainstTheConcurrencyLimitUntilItEnds(t *testing.T) {
	s := start(t, global("{use: concurrency-limit, with: {max: 1}}"), route("GET", "/events", events(nil)))
	stream := open(t, s.Server, "/events")
	assert.Equal(t, 503, s.Get("/ok").Status)
	require.NoError(t, stream.Close())
	assert.Eventually(t, func() bool { return statusOf(s.Server, "/ok") == 200 }, rig.Patience, tick)
}

func TestRateLimitPassesExactlyItsLimit(t *testing.T) {
	s := start(t, global("{use: rate-limit, with: {limit: 10, per: 1h}}"))
	first := s.Get("/ok").Header
	assert.Equal(t, "10", first.Get("X-RateLimit-Limit"))
	assert.Equal(t, "9", first.Get("X-RateLimit-Remaining"))
	assert.Equal(t, "3600", first.Get("X-RateLimit-Reset"))
	assert.NotContains(t, first, "Retry-After")

	assert.Equal(t, map[int]int{200: 9, 429: 91}, burst(100, func(i int) int {
		return statusOf(s.Server, "/ok", "X-Forwarded-For", fmt.Sprint("203.0.113.", i))
	}))
	assert.Regexp(t, `^3[56]\d\d$`, s.Get("/ok").Header.Get("Retry-After"))
}

func TestRateLimitTellsClientsApart(t *testing.T) {
	const forwarded = "X-Forwarded-For"
	bearer := func(subject, id string) string { return "Bearer " + hmacToken(t, claims{"sub": subject, "jti": id}) }
	for name, c := range map[string]struct{ before, with, header, client, same, other string }{
		"IPv4":    {"{use: real-ip, with: {trusted: 127.0.0.1}}", "", forwarded, "203.0.113.1", "::ffff:203.0.113.1", "203.0.113.2"},
		"IPv6":    {"{use: real-ip, with: {trusted: 127.0.0.1}}", "", forwarded, "2001:db8::1", "2001:db8::2", "2001:db8:0:1::1"},
		"header":  {"real-ip", "header: X-Key", "X-Key", "a", "a", "b"},
		"absent":  {"real-ip", "header: X-Key", "X-Key", "", "", "127.0.0.1"},
		"subject": {jwtWith("secret: " + secret), "key: subject", "Authorization", bearer("ann", "1"), bearer("ann", "2"), bearer("bob", "1")},
	} {
		t.Run(name, func(t *testing.T) {
			s := start(t, global(c.before, "{use: rate-limit, with: {limit: 1, per: 1h, "+c.with+"}}"))
			assert.Equal(t, 200, s.Get("/ok", c.header, c.client).Status)
			assert.Equal(t, 429, s.Get("/ok", c.header, c.same).Status)
			assert.Equal(t, 200, s.Get("/ok", c.header, c.other).Status)
		})
	}
}

func TestRateLimitKeepsItsCountsAcrossAReload(t *testing.T) {
	const limit = "{use: rate-limit, with: {limit: 1, per: 1h}}"
	s := start(t, global(limit))
	require.Equal(t, 200, s.Get("/ok").Status)
	require.NoError(t, s.app.Reload(rig.Config(t, global("request-id", limit))))
	assert.Equal(t, 429, s.Get("/ok").Status)
}

func TestReadinessFailsOnceShutdownStarts(t *testing.T) {
	app := core.New(rig.Config(t, `
servers: {http: {addr: "127.0.0.1:0", shutdown_delay: 2s}}
routes:
  http:
    - {path: /readyz, handler: health}
    - {path: /livez, handler: {use: health, with: {probe: live}}}`), builtins())
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	ended := make(chan error, 1)
	go func() { ended <- app.Run(ctx) }()
	addr, err := app.Addr(ctx, "http")
	require.NoError(t, err)
	s := rig.At(t, "http://"+addr.String())
	assert.Equal(t, 200, s.Get("/readyz").Status)

	stop()
	require.Eventually(t, func() bool { return statusOf(s, "/readyz") == 503 }, rig.Patience, tick)
	assert.Equal(t, 200, s.Get("/livez").Status)
	assert.NoError(t, receive(t, ended))
}
