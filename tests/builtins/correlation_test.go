package builtins_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

// getAs sends a request whose request ID and trace ID are both id.
func getAs(t *testing.T, s *rig.Server, path, id string) {
	req, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, s.URL+path, nil)
	req.Header.Set("X-Request-Id", id)
	req.Header.Set("Traceparent", "00-"+id+"-00f067aa0ba902b7-01")
	req.Close = true // so that one that is aborted isn't sent again
	if res, err := s.Client.Do(req); err == nil {
		_, _ = io.Copy(io.Discard, res.Body)
		_ = res.Body.Close()
	}
}

func hexID(n int) string { return fmt.Sprintf("%032x", n+1) }

func assertIDs(t *testing.T, line, id string) {
	t.Helper()
	assert.ElementsMatch(t, []string{"request_id=" + id, "trace_id=" + id}, regexp.MustCompile(`\S*(request|trace)_id=\w*`).FindAllString(line, -1), line)
}

func TestShallotsOwnLinesHaveTheRequestsIDsOnce(t *testing.T) {
	t.Setenv("OTEL_TRACES_EXPORTER", "none")
	cutShort := rig.ServeHandler(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, "start")
		_ = http.NewResponseController(w).Flush()
		panic(http.ErrAbortHandler)
	}))
	after := func(fn func(*handler.Request)) setup {
		return route("GET", "/x", func(req *handler.Request) (handler.Response, error) {
			fn(req)
			return handler.Empty(204), nil
		})
	}
	broken, none := errors.New("broken"), func(*di.Container, *core.Router) {}
	for _, c := range []struct {
		message, path, yaml string
		setup               setup
	}{
		{"msg=request ", "/nowhere", "", none},
		{"private cause", "/fail", "", none},
		{"private panic", "/panic", "", none},
		{"background work failed", "/x", "", after(func(req *handler.Request) { req.Go(func() error { return broken }) })},
		{"panic in a completion callback", "/x", "", after(func(req *handler.Request) { req.OnComplete(func(handler.Completion) { panic(broken) }) })},
		{"panic after the request timed out", "/x", "", after(func(req *handler.Request) {
			<-req.Context().Done()
			panic(broken)
		})},
		{"after_output hook failed", "/ok", "", func(_ *di.Container, r *core.Router) {
			r.Hook("/*", pipeline.AfterOutput, pipeline.HookFunc(func(*pipeline.HookCall) error { return broken }))
		}},
		{"response aborted", "/x", "", route("GET", "/x", answer(handler.Stream(200, "text/plain", func(_ context.Context, w handler.StreamWriter) error {
			_, _ = io.WriteString(w, strings.Repeat(longText(), 20))
			return broken
		})))},
		{"ReverseProxy read error", "/x", "routes: {http: [{method: GET, path: /x, handler: {use: proxy, with: {to: '" + cutShort.URL + "'}}}]}", none},
	} {
		t.Run(c.message, func(t *testing.T) {
			t.Parallel()
			// The log and the timeout are outside the layers that make the IDs.
			s := start(t, global("access-log", "{use: timeout, with: {after: 1s}}", "request-id", "tracing")+c.yaml, c.setup)
			getAs(t, s.Server, c.path, hexID(0))
			s.log.AwaitText(t, c.message)
			s.log.AwaitText(t, "msg=request ")
			for line := range strings.Lines(s.log.String()) {
				if !strings.Contains(line, " code=") { // a warning about the plan
					assertIDs(t, line, hexID(0))
				}
			}
		})
	}
}

func TestNoLineHasAnotherRequestsIDs(t *testing.T) {
	t.Setenv("OTEL_TRACES_EXPORTER", "none")
	c, out := builtins(), new(rig.Log)
	c.Provide(slog.New(handler.LogHandler(slog.NewTextHandler(out, nil))))
	c.Register("busy", func(log *slog.Logger) handler.Func {
		log = log.WithGroup("shop").With("shelf", 1)
		return func(req *handler.Request) (handler.Response, error) {
			path := req.HTTP().URL.Path
			req.Go(func() error {
				req.SetLogAttr("tenant", path)
				log.InfoContext(req.Context(), "aside", "path", path)
				return nil
			})
			log.InfoContext(req.Context(), "inside", "path", path)
			return handler.Response{}, errors.New("broken")
		}
	})
	app := core.New(rig.Config(t, global("access-log", "tracing", "request-id")), c)
	app.Router("http").Get("/{id}", core.Ref("busy"))
	s := rig.Serve(t, app)

	const requests = 100
	var all sync.WaitGroup
	for n := range requests {
		all.Go(func() { getAs(t, s, "/"+hexID(n), hexID(n)) })
	}
	all.Wait()
	require.Eventually(t, func() bool { return strings.Count(out.String(), "\n") == 4*requests }, rig.Patience, tick)
	path := regexp.MustCompile(`path=/(\w+)`)
	for line := range strings.Lines(out.String()) {
		id := path.FindStringSubmatch(line)[1]
		if assertIDs(t, line, id); strings.Contains(line, "msg=aside") {
			assert.Contains(t, line, " tenant=/"+id)
		}
	}
}

func TestAnOutageOfRedisIsLoggedWithTheRequestThatMetIt(t *testing.T) {
	t.Setenv("OTEL_TRACES_EXPORTER", "none")
	r := startRedis(t)
	s := start(t, global("request-id", "tracing", redisLimit(r.url, "fail: closed")))
	r.kill()
	getAs(t, s.Server, "/ok", hexID(0))
	assertIDs(t, regexp.MustCompile(".*Redis is failing.*").FindString(s.log.String()), hexID(0))
}
