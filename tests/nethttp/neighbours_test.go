package nethttp

import (
	"io"
	"net/http"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

// placings runs test with layers as a server's outermost, and inside another layer.
func placings(t *testing.T, test func(t *testing.T, serve func(handler.Handler, ...layer) (*rig.Server, *rig.Log))) {
	for name, outer := range map[string][]layer{"outermost": nil, "inside": {stamp()}} {
		t.Run(name, func(t *testing.T) {
			test(t, func(h handler.Handler, layers ...layer) (*rig.Server, *rig.Log) {
				s := newService(t, "")
				for _, l := range append(outer, layers...) {
					s.Use(core.UseValue(l))
				}
				s.Handle("ANY", "/*", h)
				return rig.Serve(t, s.app), s.log
			})
		})
	}
}

func noting(name string) layer {
	return foreign(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		w.Header().Add("X-Order", name)
		next.ServeHTTP(w, r)
	})
}

func TestNeighboursRunInOrderAndAsOftenAsTheyAreListed(t *testing.T) {
	a, b, c := noting("a"), noting("b"), noting("c")
	server, _ := serve(t, answer(handler.Empty(204), nil), a, b, a, foreign(hideControls), c, b, stamp(), c, c)
	assert.Equal(t, strings.Fields("a b a c b c c"), server.Get("/").Header["X-Order"])
}

func TestANeighboursPanicIsWrittenToTheMiddlewareAroundIt(t *testing.T) {
	placings(t, func(t *testing.T, serve func(handler.Handler, ...layer) (*rig.Server, *rig.Log)) {
		logger, printed := chiLogger()
		server, log := serve(answer(handler.Text(200, "fine"), nil), noting("a"), pipeline.FromMiddleware(logger),
			foreign(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
				if r.URL.Path == "/late" {
					next.ServeHTTP(w, r)
				}
				panic("at " + r.URL.Path)
			}))
		early := server.Get("/early")
		assert.Equal(t, "a", early.Header.Get("X-Order"))
		assert.Contains(t, rig.Await(t, printed), " 500 ")
		for path, reply := range map[string]rig.Reply{"/early": early, "/late": server.Get("/late")} {
			assert.JSONEq(t, `{"title":"Internal Server Error","status":500}`, reply.Body)
			assert.Equal(t, 1, strings.Count(log.String(), `error="panic: at `+path))
		}
	})
}

func TestANeighbourReadsAKeptBodyFromItsStart(t *testing.T) {
	read := foreign(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		body, _ := io.ReadAll(r.Body)
		w.Header().Add("X-Read", string(body))
		next.ServeHTTP(w, r)
	})
	keep := pipeline.Before(func(req *handler.Request) (*handler.Request, error) {
		_, err := req.ReadBody(100)
		return req, err
	})
	server, _ := serve(t, answer(handler.Empty(204), nil), keep, read, noting("a"), read)
	assert.Equal(t, []string{"sent", "sent"}, server.Do("POST", "/", strings.NewReader("sent")).Header["X-Read"])
}

func TestStreamsAndSocketsPassNeighboursWhereverTheyAre(t *testing.T) {
	placings(t, func(t *testing.T, serve func(handler.Handler, ...layer) (*rig.Server, *rig.Log)) {
		relays(t, func(t *testing.T, h handler.Handler, chunks chan<- string, ended <-chan error) {
			observe, done := completions()
			server, _ := serve(h, noting("a"), noting("b"), observe)
			stream := server.Open("/")
			chunks <- "one\n"
			assert.Equal(t, "one\n", stream.Until("\n"))
			close(chunks)
			assert.NoError(t, rig.Await(t, ended))
			assert.EqualValues(t, 4, rig.Await(t, done).Size)
		})

		server, _ := serve(adapt(echoSocket), noting("a"), noting("b"))
		assert.Equal(t, []string{"a", "b"}, converse(t, server)["X-Order"])

		server, log := serve(adapt(func(w http.ResponseWriter, _ *http.Request) {
			write(w, large)
			panic("midway")
		}), noting("a"), noting("b"))
		_, err := server.Open("/").Rest()
		assert.ErrorIs(t, err, io.ErrUnexpectedEOF)
		assert.Equal(t, 200, server.Do("HEAD", "/", nil).Status)
		assert.Contains(t, log.String(), "midway")
	})
}

func TestExitAllPassesNeighboursUnchanged(t *testing.T) {
	placings(t, func(t *testing.T, serve func(handler.Handler, ...layer) (*rig.Server, *rig.Log)) {
		server, _ := serve(answer(handler.Response{}, handler.ExitAll(handler.Text(403, "no"))), noting("a"), noting("b"))
		reply := server.Get("/")
		assert.Equal(t, "no", reply.Body)
		assert.Empty(t, reply.Header["X-Order"])
	})
}

func TestAHandlerMayLockItsThreadAndFlush(t *testing.T) {
	server, _ := serve(t, adapt(func(w http.ResponseWriter, _ *http.Request) {
		runtime.LockOSThread()
		w.(http.Flusher).Flush()
		write(w, "locked")
	}))
	assert.Equal(t, "locked", server.Get("/").Body)
}
