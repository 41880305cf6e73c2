package lifecycle

import (
	"cmp"
	"context"
	"crypto/tls"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/tests/internal/pki"
	"github.com/shallot/shallot/tests/internal/rig"
)

const stall = 400 * time.Millisecond

// eachProtocol runs test on a server with a short stall_timeout, and a client of each kind.
func eachProtocol(t *testing.T, keys string, routes func(*service), test func(*testing.T, *service, *rig.Server)) {
	for _, name := range []string{"HTTP/1.1", "HTTP/1.1 over TLS", "h2c", "HTTP/2 over TLS"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			ca, transport, scheme := pki.NewCA(t), "h2c: true", "http://"
			if strings.HasSuffix(name, "TLS") {
				id := ca.Issue("127.0.0.1")
				transport, scheme = "tls: {cert: "+id.CertFile+", key: "+id.KeyFile+"}", "https://"
			}
			s := newService(t, servers(transport+", max_body: 1GiB, "+keys)+"middlewares: {http: [access-log]}")
			routes(s)
			server, protocols := rig.At(t, scheme+s.listen().String()), new(http.Protocols)
			protocols.SetHTTP1(strings.HasPrefix(name, "HTTP/1"))
			protocols.SetHTTP2(!protocols.HTTP1())
			protocols.SetUnencryptedHTTP2(!protocols.HTTP1())
			client := server.Client.Transport.(*http.Transport)
			client.Protocols, client.TLSClientConfig = protocols, &tls.Config{RootCAs: ca.Pool()}
			client.DialContext = func(_ context.Context, network, addr string) (net.Conn, error) {
				conn, err := net.Dial(network, addr)
				if err == nil { // a buffer of megabytes would hide from the server that a slow client reads
					err = conn.(*net.TCPConn).SetReadBuffer(256 << 10)
				}
				return conn, err
			}
			test(t, s, server)
		})
	}
}

func stallRoutes(s *service) {
	large := strings.Repeat("0123456789abcdef", 1<<20)
	dir := s.t.TempDir()
	save(s.t, filepath.Join(dir, "large"), large)
	s.Post("/count", handler.Func(func(req *handler.Request) (handler.Response, error) {
		body, err := req.ReadBody(1 << 30)
		return handler.Text(200, strconv.Itoa(len(body))), err
	}))
	s.Post("/unread", text("thanks"))
	s.Post("/late", handler.Func(func(req *handler.Request) (handler.Response, error) {
		_, err := req.ReadBody(10)
		time.Sleep(3 * stall)
		return handler.Text(200, "late"), cmp.Or(err, req.Context().Err())
	}))
	s.Get("/buffered", text(large))
	s.Get("/file", handler.Func(func(req *handler.Request) (handler.Response, error) { return handler.File(req, os.DirFS(dir), "large") }))
	s.Get("/stream", handler.Func(func(*handler.Request) (handler.Response, error) {
		return handler.Reader(200, "text/plain", strings.NewReader(large)), nil
	}))
	s.Handle("GET,POST", "/events", handler.Func(func(*handler.Request) (handler.Response, error) {
		return handler.Events(-1, func(ctx context.Context, send func(handler.Event) error) error {
			time.Sleep(3 * stall)
			return cmp.Or(ctx.Err(), send(handler.Event{Data: "at last"}))
		}), nil
	}))
}

// dripping gives a byte after each pause, and ends after n of them.
type dripping struct {
	n     int
	pause func()
}

func (d *dripping) Read(p []byte) (int, error) {
	if d.n--; d.n < 0 {
		return 0, io.EOF
	}
	d.pause()
	return copy(p, "x"), nil
}

func stalledBody(t *testing.T) io.ReadCloser {
	body, more := io.Pipe()
	context.AfterFunc(t.Context(), func() { _ = more.Close() })
	return struct {
		io.Reader
		io.Closer
	}{io.MultiReader(strings.NewReader("x"), body), body}
}

var downloads = []string{"/buffered", "/file", "/stream"}

func TestAClientThatStallsIsCut(t *testing.T) {
	eachProtocol(t, "stall_timeout: "+stall.String(), stallRoutes, func(t *testing.T, s *service, server *rig.Server) {
		assert.Equal(t, 408, server.Do("POST", "/count", stalledBody(t)).Status)
		for _, path := range downloads {
			body := server.Open(path)
			s.log.AwaitText(t, "path="+path)
			_, err := body.Rest()
			assert.Error(t, err, path)
		}
		assert.Equal(t, 4, strings.Count(s.log.String(), "the client has stalled for as long as stall_timeout"), s.log)
	})
}

func TestWhatMovesOrIsMerelyQuietOutlivesTheStallTimeout(t *testing.T) {
	eachProtocol(t, "stall_timeout: "+stall.String(), stallRoutes, func(t *testing.T, _ *service, server *rig.Server) {
		assert.Equal(t, "30", server.Do("POST", "/count", &dripping{30, func() { time.Sleep(stall / 10) }}).Body)
		assert.Equal(t, "late", server.Do("POST", "/late", strings.NewReader("x")).Body)
		assert.Equal(t, "data: at last\n\n", server.Do("POST", "/events", strings.NewReader("unread")).Body)
		for _, path := range downloads {
			body, size := server.Open(path), int64(0)
			for range 30 { // far less than it takes for the kernel to wake a writer
				n, err := io.CopyN(io.Discard, body.Lines, 48<<10)
				require.NoError(t, err, path)
				size += n
				time.Sleep(stall / 10)
			}
			rest, err := body.Rest()
			require.NoError(t, err, path)
			assert.EqualValues(t, 16<<20, size+int64(len(rest)))
			assert.True(t, rest == strings.Repeat("0123456789abcdef", len(rest)/16), "no byte is skipped or repeated")
		}
	})
}

func awaitClose(t *testing.T, conn *rig.Conn) {
	t.Helper()
	_, err := io.Copy(io.Discard, conn.In)
	assert.NotErrorIs(t, err, os.ErrDeadlineExceeded, "the server has kept the connection")
}

func TestAStalledBodyThatNoHandlerReadsIsCutToo(t *testing.T) {
	for _, layers := range []string{"", "access-log"} { // which has the answer flushed before the handler returns
		s := newService(t, servers("stall_timeout: "+stall.String())+"middlewares: {http: ["+layers+"]}")
		s.Post("/unread", text("thanks"))
		conn := s.run().Dial()
		conn.Send("POST /unread HTTP/1.1\r\nHost: x\r\nContent-Length: 100\r\n\r\nx")
		awaitClose(t, conn)
	}
}

func TestOneLongChunkThatDripsIsNoStall(t *testing.T) {
	s := newService(t, servers("stall_timeout: "+stall.String()))
	stallRoutes(s)
	conn := s.run().Dial()
	conn.Send("POST /count HTTP/1.1\r\nHost: x\r\nTransfer-Encoding: chunked\r\n\r\n1e\r\n")
	for range 30 {
		time.Sleep(stall / 10)
		conn.Send("x")
	}
	conn.Send("\r\n0\r\n\r\n")
	reply, closing := conn.Reply()
	assert.Equal(t, "30", reply.Body)
	assert.False(t, closing)

	time.Sleep(2 * stall)
	conn.Send("POST /unread HTTP/1.1\r\nHost: x\r\nContent-Length: 1\r\n\r\nx")
	_, _ = conn.Reply()
	time.Sleep(2 * stall)
	conn.Send("POST /count HTTP/1.1\r\nHost: x\r\nContent-Length: 1\r\n\r\nx")
	reply, _ = conn.Reply()
	assert.Equal(t, "1", reply.Body, "an idle connection is no stall either")
}

func TestAQuietWebSocketOutlivesTheStallTimeout(t *testing.T) {
	s := newService(t, servers("stall_timeout: "+stall.String()))
	s.Mount("/", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if conn, err := websocket.Accept(w, r, nil); assert.NoError(t, err) {
			defer func() { _ = conn.CloseNow() }()
			kind, message, _ := conn.Read(r.Context())
			_ = conn.Write(r.Context(), kind, message)
		}
	}))
	conn, _, err := websocket.Dial(rig.Context(t), s.run().URL, nil) //nolint:bodyclose // The library closes it.
	require.NoError(t, err)
	defer func() { _ = conn.CloseNow() }()
	time.Sleep(3 * stall)
	require.NoError(t, conn.Write(t.Context(), websocket.MessageText, []byte("still here")))
	_, message, err := conn.Read(rig.Context(t))
	require.NoError(t, err)
	assert.Equal(t, "still here", string(message))
}

func TestATimeoutHangsUpOnAStalledUpload(t *testing.T) {
	s := newService(t, servers("")+"middlewares: {http: [{use: timeout, with: {after: 50ms}}]}")
	stallRoutes(s)
	server := s.run()
	for _, framing := range []string{"Content-Length: 100\r\n\r\n", "Transfer-Encoding: chunked\r\n\r\n64\r\n"} {
		conn := server.Dial()
		conn.Send("POST /count HTTP/1.1\r\nHost: x\r\n" + framing + "x")
		reply, _ := conn.Reply()
		assert.Equal(t, 503, reply.Status)
		awaitClose(t, conn)
	}
}

func TestATimeoutIsAnsweredDespiteTheWriteTimeout(t *testing.T) {
	silent := rig.ServeHandler(t, http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }))
	eachProtocol(t, "write_timeout: 300ms", func(s *service) {
		for _, after := range []string{"300ms", "600ms"} {
			s.Get("/layer/"+after, newGate(), core.Use("timeout", core.With(map[string]any{"after": after})))
			s.Get("/proxy/"+after, core.Ref("proxy", core.With(map[string]any{"to": silent.URL, "timeout": after})))
		}
		s.Get("/slow", handler.Func(func(*handler.Request) (handler.Response, error) {
			time.Sleep(600 * time.Millisecond)
			return handler.Text(200, "too late"), nil
		}), core.Use("timeout"))
	}, func(t *testing.T, _ *service, server *rig.Server) {
		for _, after := range []string{"300ms", "600ms"} {
			assert.Equal(t, 503, server.Get("/layer/"+after).Status)
			assert.Equal(t, 504, server.Get("/proxy/"+after).Status)
		}
		_, err := fetch(server.Client, server.URL+"/slow")
		assert.Error(t, err, "write_timeout is still the time to answer")
	})
}
