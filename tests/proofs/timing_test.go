package proofs_test

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

// These tests run on synctest's clock, so the durations are exact.

func slow(before, after time.Duration) pipeline.MiddlewareFunc {
	return func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		time.Sleep(before)
		defer time.Sleep(after)
		return next.Handle(req)
	}
}

// timed sends one request through layers to a handler that takes 7 ms.
func timed(t *testing.T, timing, path string, layers ...core.Option) (header string, timings []handler.Timing) {
	synctest.Test(t, func(t *testing.T) {
		c := container()
		rig.NewLog(c)
		c.Register("work", func(req *handler.Request) (handler.Response, error) {
			req.OnComplete(func(done handler.Completion) { timings = done.Timings })
			if time.Sleep(7 * time.Millisecond); req.Param("then") == "panic" {
				panic("broken")
			}
			return answer(req)
		})
		app := core.New(rig.Config(t, "servers: {http: {"+timing+"}}"), c)
		app.Router("http").Use(layers...)
		app.Router("http").Get("/{then}", core.Ref("work"))
		h, err := app.Handler("http")
		require.NoError(t, err)
		w := httptest.NewRecorder()
		h.ServeHTTP(w, httptest.NewRequest(http.MethodGet, path, nil))
		require.NoError(t, app.Shutdown(t.Context()))
		header = w.Header().Get("Server-Timing")
	})
	return header, timings
}

func twoLayers() []core.Option {
	return []core.Option{
		core.UseFunc(slow(time.Millisecond, 2*time.Millisecond), core.Named("outer")),
		core.UseFunc(slow(500*time.Microsecond, 0), core.Named("in, ner;")),
	}
}

func TestServerTimingHasEachLayersOwnTime(t *testing.T) {
	const layers = "outer;dur=3.000, in__ner_;dur=0.500"
	for path, want := range map[string]string{"/ok": layers + ", work;dur=7.000", "/panic": layers + ", work;dur=7.000", "/not/found": layers} {
		header, _ := timed(t, "timing: header", path, twoLayers()...)
		assert.Equal(t, want, header, path)
	}
}

func TestTimingIsOffByDefault(t *testing.T) {
	for _, setting := range []string{"", "timing: off"} {
		header, timings := timed(t, setting, "/ok", twoLayers()...)
		assert.Empty(t, header)
		assert.Empty(t, timings)
	}
}

func TestTimingForSpansTellsTheClientNothing(t *testing.T) {
	header, timings := timed(t, "timing: spans", "/ok", twoLayers()...)
	assert.Empty(t, header)
	require.Len(t, timings, 3)
	assert.Equal(t, "outer", timings[0].Name)
	assert.Equal(t, 3*time.Millisecond, timings[0].Own)
	assert.Equal(t, 10500*time.Microsecond, timings[0].End.Sub(timings[0].Start))
}

func TestOwnTimeLeavesOutEveryCallOfNext(t *testing.T) {
	hedge := func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		done := make(chan struct{})
		go func() {
			defer close(done)
			_, _ = next.Handle(req)
		}()
		time.Sleep(2 * time.Millisecond) // overlaps the first call
		res, err := next.Handle(req)
		<-done
		time.Sleep(time.Millisecond)
		return res, err
	}
	header, _ := timed(t, "timing: header", "/ok", core.UseFunc(hedge, core.Named("hedge")))
	assert.Equal(t, "hedge;dur=1.000, work;dur=7.000, work;dur=7.000", header)
}

func TestTimingCoversNetHTTPMiddleware(t *testing.T) {
	foreign := pipeline.FromMiddleware(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			time.Sleep(4 * time.Millisecond)
			next.ServeHTTP(w, r)
		})
	})
	header, _ := timed(t, "timing: header", "/ok", core.UseValue(foreign, core.Named("foreign")))
	assert.Equal(t, "foreign;dur=4.000, work;dur=7.000", header)
}

func TestLayersAllocateNothingWhileTimingIsOff(t *testing.T) {
	allocations := func(timing string, layers int) float64 {
		app := core.New(rig.Config(t, "servers: {http: {timing: "+timing+"}}"), nil)
		for i := range layers {
			app.Router("http").Use(core.UseFunc(pass, core.Named(string(rune('a'+i)))))
		}
		app.Router("http").Get("/", handler.Func(answer))
		h, err := app.Handler("http")
		require.NoError(t, err)
		r, w := httptest.NewRequest(http.MethodGet, "/", nil), discard{}
		return testing.AllocsPerRun(100, func() { h.ServeHTTP(w, r) })
	}
	assert.Equal(t, allocations("off", 0), allocations("off", 10))
	assert.Greater(t, allocations("spans", 10), allocations("off", 10))
}
