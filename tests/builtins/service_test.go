// Package builtins_test tests the built-in middleware and handlers from outside,
// over real sockets.
package builtins_test

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/middleware/otel"
	"github.com/shallot/shallot/middleware/prometheus"
	"github.com/shallot/shallot/middleware/redis"
	"github.com/shallot/shallot/tests/internal/rig"
)

func TestMain(m *testing.M) {
	// A closed Redis client's redial loop ends after its second of sleep.
	goleak.VerifyTestMain(m, goleak.IgnoreAnyFunction("github.com/redis/go-redis/v9/internal/pool.(*ConnPool).tryDial"))
}

const tick = 10 * time.Millisecond

// service is an App with every built-in, and routes for each way that a request can end.
type service struct {
	*rig.Server
	app *core.App
	log *rig.Log
}

type setup func(c *di.Container, r *core.Router)

func builtins() *di.Container {
	c := di.New()
	middleware.Register(c)
	redis.Register(c)
	prometheus.Register(c)
	otel.Register(c)
	return c
}

// global is a configuration with these entries as its global middleware.
func global(entries ...string) string {
	return "middlewares:\n  http: [" + strings.Join(entries, ", ") + "]\n"
}

func longText() string { return strings.Repeat("layers all the way down. ", 400) }

func start(t *testing.T, yaml string, setups ...setup) *service {
	t.Helper()
	c := builtins()
	s := &service{log: rig.NewLog(c), app: core.New(rig.Config(t, yaml), c)}
	r := s.app.Router("http")
	r.Handle("ANY", "/echo/*", core.Ref("echo"))
	r.Handle("GET,POST", "/ok", answer(handler.Text(200, "ok")))
	r.Get("/long", answer(handler.Text(200, longText())))
	r.Get("/fail", handler.Func(func(*handler.Request) (handler.Response, error) {
		return handler.Response{}, errors.New("private cause")
	}))
	r.Get("/panic", handler.Func(func(*handler.Request) (handler.Response, error) { panic("private panic") }))
	for _, setup := range setups {
		setup(c, r)
	}
	s.Server = rig.Serve(t, s.app)
	return s
}

func answer(res handler.Response) handler.Func {
	return func(*handler.Request) (handler.Response, error) { return res, nil }
}

func route(methods, path string, h handler.Func, options ...core.Option) setup {
	return func(_ *di.Container, r *core.Router) { r.Handle(methods, path, h, options...) }
}

// check returns what `shallot check` would say of yaml.
func check(c *di.Container, yaml string) (warnings []string, err error) {
	cfg, _ := config.Parse("test.yaml", []byte(yaml))
	return core.New(cfg, c).Check()
}

type echoed struct {
	Method, Path, Route string
	Params              map[string]string
	Headers             http.Header
	ClientIP            string `json:"client_ip"`
}

func decode[T any](t *testing.T, reply rig.Reply) (value T) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(reply.Body), &value), reply.Body)
	return value
}

func (s *service) awaitLog(t *testing.T, text string) {
	t.Helper()
	require.EventuallyWithT(t, func(c *assert.CollectT) { assert.Contains(c, s.log.String(), text) }, rig.Patience, tick)
}

func receive[T any](t *testing.T, from <-chan T) T {
	t.Helper()
	select {
	case value := <-from:
		return value
	case <-time.After(rig.Patience):
		t.Fatal("nothing arrived")
		panic("unreachable")
	}
}

// events streams what is sent on data, until that is closed.
func events(data <-chan string) handler.Func {
	return answer(handler.Events(-1, func(ctx context.Context, send func(handler.Event) error) error {
		for {
			select {
			case <-ctx.Done():
				return ctx.Err()
			case text, ok := <-data:
				if !ok {
					return nil
				}
				if err := send(handler.Event{Data: text}); err != nil {
					return err
				}
			}
		}
	}))
}

// stream is a response whose body is still arriving.
type stream struct {
	*bufio.Reader
	io.Closer
	status int
	header http.Header
}

func open(t *testing.T, s *rig.Server, path string, headers ...string) stream {
	t.Helper()
	req, err := http.NewRequest("GET", s.URL+path, nil)
	require.NoError(t, err)
	for i := 0; i < len(headers); i += 2 {
		req.Header.Add(headers[i], headers[i+1])
	}
	res, err := s.Client.Do(req)
	require.NoError(t, err)
	t.Cleanup(func() { _ = res.Body.Close() })
	return stream{bufio.NewReader(res.Body), res.Body, res.StatusCode, res.Header}
}

func (s stream) expect(t *testing.T, text string) {
	t.Helper()
	got := make([]byte, len(text))
	_, err := io.ReadFull(s, got)
	require.NoError(t, err)
	require.Equal(t, text, string(got))
}

// statusOf is safe on any goroutine. A request that fails has the status 0.
func statusOf(s *rig.Server, path string, headers ...string) int {
	req, err := http.NewRequest("GET", s.URL+path, nil)
	if err != nil {
		return 0
	}
	for i := 0; i < len(headers); i += 2 {
		req.Header.Add(headers[i], headers[i+1])
	}
	res, err := s.Client.Do(req)
	if err != nil {
		return 0
	}
	defer func() { _ = res.Body.Close() }()
	if _, err := io.Copy(io.Discard, res.Body); err != nil {
		return 0
	}
	return res.StatusCode
}

// burst sends n requests at once, and counts their statuses.
func burst(n int, send func(i int) int) map[int]int {
	var wg sync.WaitGroup
	statuses, begin := make([]int, n), make(chan struct{})
	for i := range n {
		wg.Go(func() {
			<-begin
			statuses[i] = send(i)
		})
	}
	close(begin)
	wg.Wait()
	counts := map[int]int{}
	for _, status := range statuses {
		counts[status]++
	}
	return counts
}
