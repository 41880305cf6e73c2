package nethttp

import (
	"context"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

func echoBody(req *handler.Request) (handler.Response, error) {
	return handler.Reader(200, "application/octet-stream", req.HTTP().Body), nil
}

func TestAStreamCanReadTheRequestsBody(t *testing.T) {
	stacks(t, func(t *testing.T, layers ...layer) {
		for name, h := range map[string]handler.Handler{
			"Reader": handler.Func(echoBody),
			"ReadBody": handler.Func(func(req *handler.Request) (handler.Response, error) {
				return handler.Stream(200, "application/octet-stream", func(_ context.Context, w handler.StreamWriter) error {
					body, err := req.ReadBody(1 << 20)
					write(w, string(body))
					return err
				}), nil
			}),
			"net/http": adapt(func(w http.ResponseWriter, r *http.Request) {
				w.(http.Flusher).Flush()
				_, _ = io.Copy(w, r.Body)
			}),
		} {
			server, log := serve(t, h, layers...)
			assert.Equal(t, "sized", server.Do("POST", "/", strings.NewReader("sized")).Body, name)
			assert.True(t, server.Do("POST", "/", io.MultiReader(strings.NewReader(large))).Body == large, name)
			assert.Empty(t, log.String(), name)
		}
	})
}

func TestAStreamAsksForABodyThatAwaitsAContinue(t *testing.T) {
	server, _ := serve(t, handler.Func(echoBody))
	conn := server.Dial()
	conn.Send("POST / HTTP/1.1\r\nHost: x\r\nExpect: 100-continue\r\nContent-Length: 4\r\n\r\n")
	first, _ := conn.Reply()
	require.Equal(t, 100, first.Status)
	conn.Send("body")
	final, _ := conn.Reply()
	assert.Equal(t, "body", final.Body)
}

func TestABodyThatAStreamLeavesUnreadIsNeverTakenForARequest(t *testing.T) {
	complaints := new(rig.Log)
	raw := httptest.NewUnstartedServer(pipeline.ToHandler(handler.Func(func(req *handler.Request) (handler.Response, error) {
		return handler.Reader(200, "text/plain", strings.NewReader(req.HTTP().URL.Path)), nil
	})))
	raw.Config.ErrorLog = log.New(complaints, "", 0)
	raw.Start()
	t.Cleanup(raw.Close)
	server := rig.At(t, raw.URL)
	const next = "GET /next HTTP/1.1\r\nHost: x\r\n\r\n"

	conn := server.Dial()
	conn.Send("POST /whole HTTP/1.1\r\nHost: x\r\nContent-Length: 4\r\n\r\nbody")
	conn.Reply()
	conn.Send(next)
	reply, _ := conn.Reply()
	assert.Equal(t, "/next", reply.Body, "the connection is kept")

	for _, start := range []string{"Content-Length: 100\r\n\r\nstalled", "Transfer-Encoding: chunked\r\n\r\nbroken\r\n" + next} {
		conn = server.Dial()
		conn.Send("POST /first HTTP/1.1\r\nHost: x\r\n" + start)
		reply, _ = conn.Reply()
		assert.Equal(t, "/first", reply.Body)
		rest, err := io.ReadAll(conn.In)
		assert.NoError(t, err)
		assert.Empty(t, rest, "the connection is closed")
	}
	assert.Empty(t, complaints.String())
}

func TestAnHTTP10ClientGetsNo1xx(t *testing.T) {
	hint := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(103)
		write(w, "final")
	})
	for _, h := range []handler.Handler{adapt(hint), answer(handler.Upgrade(hint), nil)} {
		server, _ := serve(t, h)
		conn := server.Dial()
		conn.Send("GET / HTTP/1.0\r\n\r\n")
		reply, _ := conn.Reply()
		assert.Equal(t, 200, reply.Status)
		assert.Equal(t, "final", reply.Body)
	}
}

func TestTheLastOfRepeatedCookiesStaysLast(t *testing.T) {
	const cleared, set = "id=; Max-Age=0", "id=1"
	stacks(t, func(t *testing.T, layers ...layer) {
		for name, h := range map[string]handler.Handler{
			"response": answer(handler.Empty(204).WithHeader("Set-Cookie", cleared).WithAddedHeader("Set-Cookie", set).WithAddedHeader("Set-Cookie", cleared), nil),
			"net/http": adapt(func(w http.ResponseWriter, _ *http.Request) {
				w.Header()["Set-Cookie"] = []string{cleared, set, cleared}
			}),
			"staged": handler.Func(func(req *handler.Request) (handler.Response, error) {
				req.StageAddedHeader("Set-Cookie", cleared)
				req.StageAddedHeader("Set-Cookie", set)
				return handler.Empty(204).WithHeader("Set-Cookie", cleared), nil
			}),
		} {
			server, _ := serve(t, h, layers...)
			cookies := server.Get("/").Header["Set-Cookie"]
			assert.Equal(t, []string{set, cleared}, cookies[len(cookies)-2:], name)
		}
	})
}
