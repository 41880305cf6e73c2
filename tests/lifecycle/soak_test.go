package lifecycle

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

func declareMishaps(s *service) {
	endless := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		for chunk, err := make([]byte, 1<<16), error(nil); err == nil; time.Sleep(time.Millisecond) {
			_, err = w.Write(chunk)
		}
	})
	s.Get("/ok", text("ok"))
	s.Get("/panic", handler.Func(func(*handler.Request) (handler.Response, error) { panic("oops") }))
	s.Mount("/foreign-panic", http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic("oops") }))
	s.Mount("/timeout", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		<-r.Context().Done()
		endless(w, r)
	}), core.Use("timeout", core.With(map[string]any{"after": "1ms"})))
	s.Mount("/dropped", endless, core.UseValue(pipeline.After(func(*handler.Request, handler.Response, error) (handler.Response, error) {
		return handler.Empty(204), nil
	})))
	s.Mount("/download", endless)
	s.Get("/events", answer(handler.Events(time.Millisecond, func(ctx context.Context, _ func(handler.Event) error) error {
		<-ctx.Done()
		return ctx.Err()
	})))
	s.Get("/broken", answer(handler.Stream(200, "text/plain", func(context.Context, handler.StreamWriter) error { panic("oops") })))
	s.Mount("/socket", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if conn, err := websocket.Accept(w, r, nil); err == nil {
			_, _, _ = conn.Read(r.Context())
			_ = conn.CloseNow()
		}
	}))
}

// hangUp reads the status of a request, and disconnects.
func hangUp(addr net.Addr, path string) (status string, err error) {
	conn, err := net.Dial("tcp", addr.String())
	if err != nil {
		return "", err
	}
	defer func() { _ = conn.Close() }()
	_ = conn.SetDeadline(time.Now().Add(rig.Patience))
	upgrade := ""
	if path == "/socket" {
		upgrade = "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: " + strings.Repeat("A", 22) + "==\r\n"
	}
	_, _ = fmt.Fprintf(conn, "GET %s HTTP/1.1\r\nHost: x\r\n%s\r\n", path, upgrade)
	line := make([]byte, len("HTTP/1.1 200"))
	_, err = io.ReadFull(conn, line)
	return string(line[len("HTTP/1.1 "):]), err
}

func TestASoakOfMishapsLeavesFlatMemoryAndNoGoroutine(t *testing.T) {
	atStart := goleak.IgnoreCurrent()
	plan := func(n int) string { return servers("") + tagged(fmt.Sprint("v", n), "kept") }
	s := newService(t, plan(0))
	di.ReplaceType(s.c, slog.New(slog.DiscardHandler))
	tags := registerTags(s)
	var completed atomic.Int64
	s.Use(passOn())
	s.Hook("/*", pipeline.AfterOutput, pipeline.HookFunc(func(*pipeline.HookCall) error { completed.Add(1); return nil }))
	declareMishaps(s)
	addr := s.listen()
	statuses := map[string]string{
		"/ok": "200", "/panic": "500", "/foreign-panic": "500", "/timeout": "503", "/dropped": "204",
		"/download": "200", "/events": "200", "/broken": "200", "/socket": "101",
	}
	_, err := hangUp(addr, "/ok") // so that the accepting goroutine counts as part of the server
	require.NoError(t, err)
	atRest, sent, reloads := goleak.IgnoreCurrent(), int64(1), 0

	soak := func(rounds int) (heap int64) {
		for range rounds {
			var clients sync.WaitGroup
			for path, want := range statuses {
				clients.Go(func() {
					for range 3 {
						status, err := hangUp(addr, path)
						assert.NoError(t, err, path)
						assert.Equal(t, want, status, path)
					}
				})
				sent += 3
			}
			reloads++
			assert.NoError(t, s.reload(plan(reloads)))
			clients.Wait()
		}
		eventually(t, "every request to complete", func() bool { return completed.Load() == sent })
		eventually(t, "the replaced instances to close", func() bool { return tags.open.Load() == 2 })
		eventually(t, "the requests' goroutines to end", func() bool { return goleak.Find(atRest) == nil })
		return rig.Heap()
	}
	warm := soak(20)
	growth := soak(100) - warm
	t.Logf("%d requests and %d reloads; the heap grew by %d bytes", sent, reloads, growth)
	// Keeping each request, or each plan, would cost several times this.
	assert.Less(t, growth, int64(384<<10))

	s.stop()
	s.wait()
	assert.Zero(t, tags.open.Load())
	goleak.VerifyNone(t, atStart)
}
