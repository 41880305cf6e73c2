package handler_test

import (
	"bytes"
	"context"
	"encoding/json"
	"log"
	"log/slog"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/slogtest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

// contextWith returns the context of a request that has these names and values to log.
func contextWith(outer context.Context, pairs ...string) (ctx context.Context) {
	pipeline.ToHandler(handler.Func(func(req *handler.Request) (handler.Response, error) {
		for i := 0; i < len(pairs); i += 2 {
			req.SetLogAttr(pairs[i], pairs[i+1])
		}
		ctx = req.Context()
		return handler.Empty(204), nil
	})).ServeHTTP(httptest.NewRecorder(), httptest.NewRequestWithContext(outer, "GET", "/", nil))
	return ctx
}

// inContext logs every line with one context.
type inContext struct {
	slog.Handler
	ctx context.Context
}

func (h inContext) Handle(_ context.Context, r slog.Record) error { return h.Handler.Handle(h.ctx, r) }
func (h inContext) WithAttrs(attrs []slog.Attr) slog.Handler {
	return inContext{h.Handler.WithAttrs(attrs), h.ctx}
}
func (h inContext) WithGroup(name string) slog.Handler {
	return inContext{h.Handler.WithGroup(name), h.ctx}
}

func TestLogHandlerKeepsSlogsRules(t *testing.T) {
	for id, ctx := range map[any]context.Context{nil: t.Context(), "r1": contextWith(t.Context(), "request_id", "r1")} {
		var out bytes.Buffer
		slogtest.Run(t, func(*testing.T) slog.Handler {
			out.Reset()
			return inContext{handler.LogHandler(slog.NewJSONHandler(&out, nil)), ctx}
		}, func(t *testing.T) (line map[string]any) {
			require.NoError(t, json.Unmarshal(out.Bytes(), &line))
			assert.Equal(t, id, line["request_id"])
			return line
		})
	}
}

func TestALineHasEachAttributeOnceAndOutsideItsGroups(t *testing.T) {
	ctx := contextWith(t.Context(), "id", "old", "trace", "t", "id", "r")
	again := func(l *slog.Logger) *slog.Logger { return slog.New(handler.LogHandler(inContext{l.Handler(), ctx})) }
	for _, c := range []struct {
		want string
		log  func(*slog.Logger)
	}{
		{"a=1", func(l *slog.Logger) { l.Info("m", "a", 1) }},
		{"a=1 id=r trace=t", func(l *slog.Logger) { l.InfoContext(ctx, "m", "a", 1) }},
		{"id=own trace=t", func(l *slog.Logger) { l.InfoContext(ctx, "m", "id", "own") }},
		{"id=7 trace=t", func(l *slog.Logger) { l.InfoContext(ctx, "m", slog.Group("", "id", 7)) }},
		{"id=own trace=t", func(l *slog.Logger) { l.With("id", "own").InfoContext(ctx, "m") }},
		{"id=r trace=t", func(l *slog.Logger) { l.With("id", "r").InfoContext(ctx, "m", "id", "r") }},
		{"a=1 g.b=2 g.h.c=3 id=r trace=t", func(l *slog.Logger) {
			l.With("a", 1).WithGroup("g").With("b", 2).WithGroup("h").InfoContext(ctx, "m", "c", 3)
		}},
		{"g.id=[1] id=r trace=t", func(l *slog.Logger) { l.WithGroup("g").InfoContext(ctx, "m", "id", []int{1}) }},
		{"id=r trace=t", func(l *slog.Logger) { l.WithGroup("g").With("id", "r").InfoContext(ctx, "m") }},
		{"id=r trace=t", func(l *slog.Logger) { slog.New(handler.LogHandler(l.Handler())).InfoContext(ctx, "m") }},
		{"id=r trace=t", func(l *slog.Logger) { again(l).InfoContext(ctx, "m") }},
		{"id=own trace=t", func(l *slog.Logger) { again(l.With("id", "own")).InfoContext(ctx, "m") }},
		{"g.a=1 id=r trace=t", func(l *slog.Logger) { again(l.WithGroup("g")).InfoContext(ctx, "m", "a", 1) }},
		{"id=inner trace=t b=2", func(l *slog.Logger) { l.InfoContext(contextWith(ctx, "b", "2", "id", "inner"), "m") }},
		{"id=r trace=t", func(l *slog.Logger) { l.InfoContext(contextWith(ctx), "m") }},
	} {
		var out strings.Builder
		c.log(slog.New(handler.LogHandler(slog.NewTextHandler(&out, nil))))
		_, got, _ := strings.Cut(strings.TrimSpace(out.String()), "msg=m ")
		assert.Equal(t, c.want, got)
	}
}

func TestSlogsFirstHandlerMayBeWrappedAndMadeTheDefault(t *testing.T) {
	file, err := os.Create(filepath.Join(t.TempDir(), "log"))
	require.NoError(t, err)
	first, stderr, flags := slog.Default(), os.Stderr, log.Flags()
	t.Cleanup(func() {
		os.Stderr = stderr
		slog.SetDefault(first)
		log.SetOutput(stderr)
		log.SetFlags(flags)
		assert.NoError(t, file.Close())
	})
	os.Stderr = file
	log.SetOutput(file)

	ctx, logger := contextWith(t.Context(), "id", "r"), slog.New(handler.LogHandler(first.Handler())).With("a", 1)
	logger.InfoContext(ctx, "before")
	slog.SetDefault(logger)
	slog.InfoContext(ctx, "after")
	log.Print("plain")

	text, err := os.ReadFile(file.Name())
	require.NoError(t, err)
	assert.Regexp(t, "^.* INFO before a=1 id=r\n.*msg=after a=1 id=r\n.*msg=plain a=1\n$", string(text))
}
