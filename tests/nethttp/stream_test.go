package nethttp

import (
	"context"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rs/cors"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

// relays runs test with each kind of handler that streams what comes from chunks.
// ended gets the state of the handler's context when it stops.
func relays(t *testing.T, test func(t *testing.T, h handler.Handler, chunks chan<- string, ended <-chan error)) {
	for _, kind := range []string{"native", "adapted"} {
		t.Run(kind, func(t *testing.T) {
			chunks, ended := make(chan string, 1), make(chan error, 1)
			relay := func(ctx context.Context, w io.Writer, flush func() error) error {
				defer func() { ended <- ctx.Err() }()
				for {
					select {
					case chunk, more := <-chunks:
						if !more {
							return nil
						}
						write(w, chunk)
						_ = flush()
					case <-ctx.Done():
						return ctx.Err()
					}
				}
			}
			h := adapt(func(w http.ResponseWriter, r *http.Request) {
				flush := http.NewResponseController(w).Flush
				assert.NoError(t, flush())
				_ = relay(r.Context(), w, flush)
			})
			if kind == "native" {
				h = answer(handler.Stream(200, "text/plain", func(ctx context.Context, w handler.StreamWriter) error {
					return relay(ctx, w, w.Flush)
				}), nil)
			}
			test(t, h, chunks, ended)
		})
	}
}

func TestEachFlushedChunkArrivesAtOnce(t *testing.T) {
	stacks(t, func(t *testing.T, layers ...layer) {
		relays(t, func(t *testing.T, h handler.Handler, chunks chan<- string, ended <-chan error) {
			observe, done := completions()
			server, _ := serve(t, h, append([]layer{observe, stamp()}, layers...)...)
			stream := server.Open("/")
			assert.Equal(t, "yes", stream.Header.Get("X-Stamp"))
			for _, chunk := range []string{"one\n", "two\n"} {
				chunks <- chunk
				assert.Equal(t, chunk, stream.Until("\n"))
			}
			close(chunks)
			_, err := stream.Rest()
			assert.NoError(t, err)
			assert.NoError(t, rig.Await(t, ended))
			sent := rig.Await(t, done)
			assert.Equal(t, 200, sent.Status)
			assert.EqualValues(t, 8, sent.Size)
		})
	})
}

func TestCORSHeadersArriveBeforeTheFirstChunk(t *testing.T) {
	for _, use := range []core.Option{core.Use("cors"), core.UseValue(pipeline.FromMiddleware(cors.AllowAll().Handler))} {
		relays(t, func(t *testing.T, h handler.Handler, _ chan<- string, _ <-chan error) {
			s := newService(t, "")
			s.Get("/", h, use)
			assert.Equal(t, "*", rig.Serve(t, s.app).Open("/", "Origin", origin).Header.Get("Access-Control-Allow-Origin"))
		})
	}
}

func TestADisconnectCancelsAStreamQuietly(t *testing.T) {
	stacks(t, func(t *testing.T, layers ...layer) {
		relays(t, func(t *testing.T, h handler.Handler, _ chan<- string, ended <-chan error) {
			observe, done := completions()
			server, log := serve(t, h, append([]layer{observe}, layers...)...)
			require.NoError(t, server.Open("/").Body.Close())
			assert.ErrorIs(t, rig.Await(t, ended), context.Canceled)
			rig.Await(t, done)
			assert.Empty(t, log.String())
		})
	})
}

func TestALayersDeadlineReachesAHandlerThatHasNotAnswered(t *testing.T) {
	server, _ := serve(t, adapt(func(w http.ResponseWriter, r *http.Request) {
		_, has := r.Context().Deadline()
		assert.True(t, has)
		derived, cancel := context.WithCancel(r.Context())
		defer cancel()
		<-derived.Done()
		write(w, derived.Err().Error()+": "+context.Cause(derived).Error())
	}), pipeline.MiddlewareFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		ctx, cancel := context.WithTimeoutCause(req.Context(), 10*time.Millisecond, io.ErrNoProgress)
		defer cancel()
		return next.Handle(req.WithContext(ctx))
	}), foreign(passOn))
	assert.Equal(t, context.DeadlineExceeded.Error()+": "+io.ErrNoProgress.Error(), server.Get("/").Body)
}

func events(keepAlive time.Duration, all ...handler.Event) handler.Handler {
	return answer(handler.Events(keepAlive, func(_ context.Context, send func(handler.Event) error) error {
		for _, event := range all {
			if err := send(event); err != nil {
				return err
			}
		}
		return nil
	}), nil)
}

func TestEventDataStaysData(t *testing.T) {
	server, _ := serve(t, events(0,
		handler.Event{ID: "1", Name: "note", Retry: 2 * time.Second, Data: "a\n\nevent: forged\r\nid: 9\r: b\n"},
		handler.Event{},
		handler.Event{ID: "2"},
	))
	reply := server.Get("/")
	assert.Equal(t, "text/event-stream", reply.Header.Get("Content-Type"))
	assert.Equal(t, "no-cache", reply.Header.Get("Cache-Control"))
	assert.Equal(t, "id: 1\nevent: note\nretry: 2000\n"+
		"data: a\ndata: \ndata: event: forged\ndata: id: 9\ndata: : b\ndata: \n\n"+
		"data: \n\n"+
		"id: 2\n\n", reply.Body)
}

func TestAnEventsNameAndIDMustBeOneLine(t *testing.T) {
	for _, event := range []handler.Event{{ID: "1\ndata: x"}, {Name: "a\rdata: x"}, {ID: "\x00"}} {
		server, log := serve(t, events(0, event))
		body, err := server.Open("/").Rest()
		assert.Error(t, err)
		assert.Empty(t, body)
		assert.Contains(t, log.String(), "must each be one line")
	}
}

func TestKeepAlivesFillTheSilenceAndNeverSplitAnEvent(t *testing.T) {
	heard := make(chan struct{})
	server, _ := serve(t, answer(handler.Events(time.Millisecond, func(_ context.Context, send func(handler.Event) error) error {
		<-heard
		var senders sync.WaitGroup
		for range 50 {
			senders.Go(func() { assert.NoError(t, send(handler.Event{Data: "a\nb"})) })
		}
		senders.Wait()
		return nil
	}), nil))
	stream := server.Open("/")
	assert.Equal(t, ": keep-alive\n\n", stream.Until("\n\n"))
	close(heard)
	rest, err := stream.Rest()
	require.NoError(t, err)
	assert.Equal(t, strings.Repeat("data: a\ndata: b\n\n", 50), strings.ReplaceAll(rest, ": keep-alive\n\n", ""))
}

func TestAWriterThatIsKeptReachesNoOne(t *testing.T) {
	kept := make(chan io.Writer, 1)
	for _, h := range []handler.Handler{
		answer(handler.Stream(200, "text/plain", func(_ context.Context, w handler.StreamWriter) error { kept <- w; return nil }), nil),
		adapt(func(w http.ResponseWriter, _ *http.Request) { kept <- w }),
		adapt(func(w http.ResponseWriter, _ *http.Request) { write(w, large); kept <- w }),
	} {
		observe, done := completions()
		server, _ := serve(t, h, observe)
		server.Get("/")
		rig.Await(t, done)
		_, err := io.WriteString(<-kept, "late")
		assert.ErrorContains(t, err, "has been sent")
	}
}

func TestALayerTransformsAStream(t *testing.T) {
	relays(t, func(t *testing.T, h handler.Handler, chunks chan<- string, _ <-chan error) {
		server, _ := serve(t, h, pipeline.After(func(_ *handler.Request, res handler.Response, err error) (handler.Response, error) {
			return res.WithStream(func(ctx context.Context, w handler.StreamWriter) error {
				write(w, "[")
				defer write(w, "]")
				return res.WriteBody(ctx, w)
			}), err
		}))
		chunks <- "inner"
		close(chunks)
		assert.Equal(t, "[inner]", server.Get("/").Body)
	})
}

// zeros is an endless body.
type zeros struct{}

func (zeros) Read(p []byte) (int, error) { clear(p); return len(p), nil }

// passThroughAdapters sends size bytes across both kinds of adapter.
func passThroughAdapters(t testing.TB, size int64) (transfer func()) {
	inner := pipeline.ToMiddleware(stamp())(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.CopyN(w, zeros{}, size)
	}))
	server, _ := serve(t, pipeline.FromHandler(inner), stamp(), foreign(passOn))
	return func() {
		n, err := io.Copy(io.Discard, server.Open("/").Body)
		require.NoError(t, err)
		require.Equal(t, size, n)
	}
}

func TestABodyPassesThroughAdaptersInConstantMemory(t *testing.T) {
	assert.Less(t, rig.ExtraHeap(passThroughAdapters(t, 128<<20)), int64(16<<20))
}

func BenchmarkGibibyteThroughAdapters(b *testing.B) {
	transfer, extra := passThroughAdapters(b, 1<<30), int64(0)
	b.SetBytes(1 << 30)
	for b.Loop() {
		extra = max(extra, rig.ExtraHeap(transfer))
	}
	b.ReportMetric(float64(extra)/(1<<20), "extra-heap-MiB")
	require.Less(b, extra, int64(16<<20))
}
