package nethttp

import (
	"bytes"
	"context"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

func TestEarlyHintsArriveBeforeTheFinalStatus(t *testing.T) {
	stacks(t, func(t *testing.T, layers ...layer) {
		hinted := make(chan struct{})
		server, _ := serve(t, adapt(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Link", "</app.css>; rel=preload")
			w.WriteHeader(103)
			<-hinted
			w.Header().Del("Link")
			w.WriteHeader(201)
			write(w, "made")
		}), layers...)

		conn := server.Dial()
		conn.Send("GET / HTTP/1.1\r\nHost: x\r\n\r\n")
		hints, _ := conn.Reply()
		close(hinted)
		assert.Equal(t, 103, hints.Status)
		assert.Equal(t, "</app.css>; rel=preload", hints.Header.Get("Link"))
		final, _ := conn.Reply()
		assert.Equal(t, 201, final.Status)
		assert.Equal(t, "made", final.Body)
		assert.Empty(t, final.Header.Get("Link"))
	})
}

func TestTrailersFollowBodiesOfAnySize(t *testing.T) {
	stacks(t, func(t *testing.T, layers ...layer) {
		for _, body := range []string{"", "small", large} {
			server, _ := serve(t, adapt(func(w http.ResponseWriter, _ *http.Request) {
				w.Header().Set("Trailer", "X-Sum")
				write(w, body)
				w.Header().Set("X-Sum", "42")
				w.Header().Set(http.TrailerPrefix+"X-Unannounced", "yes")
			}), layers...)

			stream := server.Open("/")
			got, err := stream.Rest()
			require.NoError(t, err)
			assert.True(t, got == body)
			assert.Equal(t, http.Header{"X-Sum": {"42"}, "X-Unannounced": {"yes"}}, stream.Trailer)
			assert.Empty(t, stream.Header.Get("X-Sum"))
		}
	})
}

func TestRequestTrailersReachAHandler(t *testing.T) {
	server, _ := serve(t, adapt(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		write(w, r.Trailer.Get("X-Sum"))
	}), foreign(passOn))
	conn := server.Dial()
	conn.Send("POST / HTTP/1.1\r\nHost: x\r\nTrailer: X-Sum\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n0\r\nX-Sum: 42\r\n\r\n")
	reply, _ := conn.Reply()
	assert.Equal(t, "42", reply.Body)
}

func TestAReadDeadlineReachesTheConnection(t *testing.T) {
	stacks(t, func(t *testing.T, layers ...layer) {
		failed := make(chan error, 1)
		server, _ := serve(t, adapt(func(w http.ResponseWriter, r *http.Request) {
			assert.NoError(t, http.NewResponseController(w).SetReadDeadline(time.Now().Add(10*time.Millisecond)))
			_, err := io.ReadAll(r.Body)
			failed <- err
		}), layers...)
		server.Dial().Send("POST / HTTP/1.1\r\nHost: x\r\nContent-Length: 10\r\n\r\nhalf")
		assert.ErrorIs(t, rig.Await(t, failed), os.ErrDeadlineExceeded)
	})
}

func TestAWriteDeadlineReachesTheConnection(t *testing.T) {
	stacks(t, func(t *testing.T, layers ...layer) {
		failed := make(chan error, 1)
		server, _ := serve(t, adapt(func(w http.ResponseWriter, _ *http.Request) {
			err := http.NewResponseController(w).SetWriteDeadline(time.Now().Add(10 * time.Millisecond))
			for i := 0; i < 1000 && err == nil; i++ {
				_, err = io.WriteString(w, large)
			}
			failed <- err
		}), layers...)
		server.Dial().Send("GET / HTTP/1.1\r\nHost: x\r\n\r\n")
		assert.ErrorIs(t, rig.Await(t, failed), os.ErrDeadlineExceeded)
	})
}

func TestFullDuplexEchoesWhileTheRequestIsSent(t *testing.T) {
	server, _ := serve(t, adapt(func(w http.ResponseWriter, r *http.Request) {
		control := http.NewResponseController(w)
		assert.NoError(t, control.EnableFullDuplex())
		for range 2 {
			_, _ = io.CopyN(w, r.Body, 2)
			assert.NoError(t, control.Flush())
		}
	}), foreign(passOn))
	conn := server.Dial()
	conn.Send("POST / HTTP/1.1\r\nHost: x\r\nContent-Length: 4\r\n\r\nab")
	res, err := http.ReadResponse(conn.In, nil)
	require.NoError(t, err)
	defer func() { _ = res.Body.Close() }()
	conn.Send("cd")
	body, err := io.ReadAll(res.Body)
	require.NoError(t, err)
	assert.Equal(t, "abcd", string(body))
}

func TestEventsOutliveTheServersTimeouts(t *testing.T) {
	const timeout = 400 * time.Millisecond
	handlers := map[string]handler.Handler{
		"native": answer(handler.Events(-1, func(_ context.Context, send func(handler.Event) error) error {
			_ = send(handler.Event{Data: "early"})
			time.Sleep(2 * timeout)
			return send(handler.Event{Data: "late"})
		}), nil),
		"adapted": adapt(func(w http.ResponseWriter, _ *http.Request) {
			write(w, "data: early\n\n")
			w.(http.Flusher).Flush()
			time.Sleep(2 * timeout)
			write(w, "data: late\n\n")
		}),
	}
	streams := map[string]*rig.Stream{}
	for name, h := range handlers {
		for _, protocol := range []string{"HTTP/1.1", "HTTP/2.0"} {
			server := httptest.NewUnstartedServer(pipeline.ToHandler(pipeline.Chain(h, foreign(passOn))))
			server.Config.WriteTimeout, server.Config.ReadTimeout = timeout, timeout
			server.Config.Protocols = new(http.Protocols)
			server.Config.Protocols.SetHTTP1(protocol == "HTTP/1.1")
			server.Config.Protocols.SetUnencryptedHTTP2(protocol == "HTTP/2.0")
			server.Start()
			t.Cleanup(server.Close)
			client := rig.At(t, server.URL)
			client.Client.Transport.(*http.Transport).Protocols = server.Config.Protocols
			stream := client.Open("/")
			require.Equal(t, protocol, stream.Proto)
			streams[name+" "+protocol] = stream
		}
	}
	for name, stream := range streams {
		body, err := stream.Rest()
		assert.NoError(t, err, name)
		assert.Equal(t, "data: early\n\ndata: late\n\n", body, name)
	}
}

func TestUploadsLeaveNoTemporaryFile(t *testing.T) {
	var form bytes.Buffer
	parts := multipart.NewWriter(&form)
	file, err := parts.CreateFormFile("file", "a.txt")
	require.NoError(t, err)
	write(file, large)
	require.NoError(t, parts.Close())

	stacks(t, func(t *testing.T, layers ...layer) {
		dir := t.TempDir()
		t.Setenv("TMPDIR", dir)
		stored := func() int {
			entries, err := os.ReadDir(dir)
			assert.NoError(t, err)
			return len(entries)
		}
		parse := func(r *http.Request) {
			assert.NoError(t, r.ParseMultipartForm(1))
			assert.Equal(t, 1, stored())
		}
		for name, h := range map[string]handler.Func{
			"handler": func(req *handler.Request) (handler.Response, error) {
				parse(req.HTTP())
				return handler.Empty(204), nil
			},
			"panic": func(req *handler.Request) (handler.Response, error) {
				parse(req.HTTP())
				panic("oops")
			},
			"net/http handler": adapt(func(_ http.ResponseWriter, r *http.Request) { parse(r) }).Handle,
			"net/http middleware": pipeline.Chain(answer(handler.Empty(204), nil), foreign(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
				r = r.WithContext(r.Context())
				parse(r)
				next.ServeHTTP(w, r)
			})).Handle,
		} {
			observe, done := completions()
			server, _ := serve(t, h, append([]layer{observe, pipeline.MiddlewareFunc(cancelOnReturn)}, layers...)...)
			server.Do("POST", "/", strings.NewReader(form.String()), "Content-Type", parts.FormDataContentType())
			rig.Await(t, done)
			require.Zero(t, stored(), name)
		}
	})
}
