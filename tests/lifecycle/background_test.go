package lifecycle

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/middleware/prometheus"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

func TestBackgroundTasksAreShownLimitedAndCountedAtShutdown(t *testing.T) {
	s := newService(t, servers("shutdown_timeout: 100ms"))
	prometheus.Register(s.c)
	finish, release := make(chan struct{}), make(chan struct{})
	defer close(release)
	linger := func() error {
		select {
		case <-finish:
		case <-release:
		}
		return nil
	}
	start := handler.Func(func(req *handler.Request) (handler.Response, error) {
		req.Go(linger)
		return handler.Empty(202), nil
	})
	limit := func(background bool) core.Option {
		return core.Use("concurrency-limit", core.With(middleware.ConcurrencyLimitOptions{Max: 1, Background: background}))
	}
	s.Get("/metrics", core.Ref("metrics"), core.Use("timeout"))
	s.Get("/free", start, limit(false))
	s.Get("/held", start, limit(true))
	s.Get("/hooked", text("ok"), limit(true))
	s.Hook("/hooked", pipeline.AfterOutput, pipeline.HookFunc(func(c *pipeline.HookCall) error {
		if c.Completion().Status != 200 {
			return nil
		}
		return linger()
	}))
	server := s.run()
	awaitGauge := func(n string) {
		eventually(t, n+" tasks", func() bool {
			return strings.Contains(server.Get("/metrics").Body, `http_background_tasks{server="http"} `+n+"\n")
		})
	}

	for _, path := range []string{"/held", "/hooked"} {
		eventually(t, "a free slot", func() bool { return server.Get(path).Status < 300 })
		awaitGauge("1")
		assert.Equal(t, 503, server.Get(path).Status, path)
		finish <- struct{}{}
		awaitGauge("0")
	}
	for range 3 {
		assert.Equal(t, 202, server.Get("/free").Status)
	}
	awaitGauge("3")
	s.stop()
	s.wait()
	assert.Regexp(t, `abandoning background tasks.* count=3`, s.log.String())
}

type workerFunc struct{ run func(context.Context) error }

func (w *workerFunc) Run(ctx context.Context) error { return w.run(ctx) }

func TestAWorkersServerThatWasClosedIsACleanStop(t *testing.T) {
	for _, stopped := range []error{http.ErrServerClosed, fmt.Errorf("accept: %w", net.ErrClosed)} {
		s := newService(t, servers("")+"workers: [side]")
		s.c.Register("side", &workerFunc{func(ctx context.Context) error { <-ctx.Done(); return stopped }})
		s.listen()
		s.stop()
		s.wait()
		assert.Contains(t, s.log.String(), "worker ended")
	}
}

func TestMiddlewareMayResolveAsItWraps(t *testing.T) {
	type greeting string
	s := newService(t, servers("")+"middlewares: {http: [greet]}")
	s.c.Provide(func() greeting { return "hello" })
	s.c.Register("greet", func(http.Handler) http.Handler {
		word, err := di.Resolve[greeting](s.c)
		assert.NoError(t, err)
		return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, string(word)) })
	})
	assert.Equal(t, "hello", s.run().Get("/").Body)
}

func TestAConstructorsContextLastsOnceStartUpIsOver(t *testing.T) {
	s, kept := newService(t, servers("")+"routes: {http: [{path: /, handler: keeper}]}"), make(chan context.Context, 1)
	s.c.Register("keeper", func(ctx context.Context) handler.Func { kept <- ctx; return text("ok") })
	s.listen()
	s.stop()
	s.wait()
	assert.NoError(t, rig.Await(t, kept).Err())
}

type (
	client     struct{ ctx context.Context }
	slowToStop struct{ *client }
)

func (*slowToStop) Close() { time.Sleep(300 * time.Millisecond) }

func TestWhatAnInterruptedReloadBuiltIsNotTakenOver(t *testing.T) {
	type options struct{ Hang bool }
	s, hanging := newService(t, servers("")+saying("old")), make(chan struct{})
	s.c.Provide(func(ctx context.Context) *client { return &client{ctx} })
	s.c.Provide(func(c *client) *slowToStop { return &slowToStop{c} })
	s.c.Register("user", func(ctx context.Context, o options, part *slowToStop) (handler.Func, error) {
		if o.Hang {
			close(hanging)
			<-ctx.Done()
		}
		return text(fmt.Sprint(part.ctx.Err())), ctx.Err()
	})
	server, first := s.run(), make(chan error)
	go func() {
		first <- s.reload(servers("") + "routes: {http: [{path: /, handler: {use: user, with: {hang: true}}}]}")
	}()
	rig.Await(t, hanging)
	require.NoError(t, s.reload(servers("")+"routes: {http: [{path: /, handler: user}]}"))
	assert.Error(t, rig.Await(t, first))
	assert.Equal(t, "<nil>", server.Get("/").Body)
}

// stalledLog takes nothing until it is opened.
type stalledLog struct{ open chan struct{} }

func (l stalledLog) Write(p []byte) (int, error) {
	<-l.open
	return len(p), nil
}

func TestAServicesOwnStalledLogHoldsUpNeitherStartReloadNorShutdown(t *testing.T) {
	log, c := stalledLog{make(chan struct{})}, di.New()
	defer close(log.open)
	middleware.Register(c)
	c.Provide(slog.New(slog.NewTextHandler(log, nil)))
	s := &service{t: t, app: core.New(rig.Config(t, servers("")+saying("one")), c), stopped: make(chan struct{})}
	server := s.run()
	require.NoError(t, s.reload(servers("")+saying("two")+"dependencies: {unused: etag}"))
	assert.Equal(t, "two", server.Get("/").Body)
	s.stop()
	s.wait()
}

func TestAHandlersOwnDeadlineFiresInAStreamThatOutlivesTheTimeout(t *testing.T) {
	s := newService(t, servers("")+"middlewares: {http: [{use: timeout, with: {after: 500ms}}]}")
	s.Mount("/adapted", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), time.Second)
		defer cancel()
		_ = http.NewResponseController(w).Flush()
		<-ctx.Done()
		_, _ = io.WriteString(w, ctx.Err().Error())
	}))
	s.Get("/native", handler.Func(func(req *handler.Request) (handler.Response, error) {
		ctx, cancel := context.WithTimeout(req.Context(), time.Second)
		req.OnComplete(func(handler.Completion) { cancel() })
		return handler.Stream(200, "text/plain", func(_ context.Context, w handler.StreamWriter) error {
			<-ctx.Done()
			_, err := io.WriteString(w, ctx.Err().Error())
			return err
		}), nil
	}))
	server := s.run()
	for _, path := range []string{"/adapted", "/native"} {
		assert.Equal(t, "context deadline exceeded", server.Get(path).Body)
	}
}

func TestAHugeAnswersBufferIsLetGo(t *testing.T) {
	s := newService(t, servers(""))
	for path, value := range map[string]func(string) any{
		"/plain": func(text string) any { return []string{text} },
		"/other": func(text string) any { return map[string]string{"text": text} },
	} {
		s.Get(path, handler.Func(func(req *handler.Request) (handler.Response, error) {
			size, _ := strconv.Atoi(req.HTTP().URL.RawQuery)
			return handler.JSON(200, value(strings.Repeat("x", size))), nil
		}))
	}
	server := s.run()
	for _, path := range []string{"/plain", "/other"} {
		before := rig.Heap()
		assert.Greater(t, len(server.Get(path+"?32000000").Body), 32_000_000)
		var after runtime.MemStats
		for range 6 { // with traffic between the collections, which keeps a pool alive
			for range 50 {
				server.Get(path + "?1")
			}
			runtime.GC()
		}
		runtime.ReadMemStats(&after)
		assert.Less(t, int64(after.HeapAlloc)-before, int64(8<<20), path)
	}
}
