package builtins_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/tests/internal/rig"
)

// arrival is a request as an upstream got it.
type arrival struct {
	Target, Host, Body string
	Header             http.Header
}

func describe(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(arrival{r.RequestURI, r.Host, string(body), r.Header})
}

func proxyRoute(to, options string) string {
	return `routes: {http: [{path: /up/*, handler: {use: proxy, with: {to: "` + to + `", ` + options + "}}}]}\n"
}

func proxied(t *testing.T, upstream http.HandlerFunc, options string, layers ...string) *service {
	t.Helper()
	return start(t, proxyRoute(rig.ServeHandler(t, upstream).URL, options)+global(layers...))
}

func TestProxyKeepsThePathsEncoding(t *testing.T) {
	upstream := rig.ServeHandler(t, http.HandlerFunc(describe))
	whole, stripped := start(t, proxyRoute(upstream.URL, "")), start(t, proxyRoute(upstream.URL+"/base", "strip_prefix: /up/"))
	target := func(s *service, sent string) string {
		return decode[arrival](t, raw(t, s.Server, "GET "+sent+" HTTP/1.1\r\nHost: a\r\n\r\n")).Target
	}
	for sent, want := range map[string]string{
		"/a%2Fb/c%252Fd":   "/a%2Fb/c%252Fd",
		"/a+b%20c;v=1/":    "/a+b%20c;v=1/",
		"/a%2fb|c":         "/a%2fb%7Cc",
		"/q?b=%2F&a=1;c=%": "/q?b=%2F&a=1;c=%",
	} {
		assert.Equal(t, "/up"+want, target(whole, "/up"+sent))
		assert.Equal(t, "/base"+want, target(stripped, "/up"+sent))
	}
	assert.Equal(t, "/base", target(stripped, "/up"))
	assert.Equal(t, "/base/x", target(stripped, "/%75p/x"))
}

func TestProxyRefusesDotSegmentsBehindEncodedSlashes(t *testing.T) {
	s := proxied(t, describe, "")
	for _, path := range []string{"/up/..%2Fadmin", "/up/a%2F%2e%2e%2F..%2Fadmin", "/up/..%5Cadmin", "/up/..;/admin"} {
		assert.Equal(t, 400, s.Get(path).Status, path)
	}
	assert.Equal(t, 200, s.Get("/up/a..b%2F.c").Status)
}

func TestProxyPassesBodiesAndHeadersBothWays(t *testing.T) {
	s := proxied(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header()["Content-Type"] = nil
		w.Header()["Set-Cookie"] = []string{"a=1", "b=2"}
		w.Header().Set("X-Seen", r.Method+" "+r.Host+" "+r.Header.Get("Accept-Encoding"))
		body, _ := io.ReadAll(r.Body)
		w.WriteHeader(418)
		_, _ = w.Write(body)
	}, "preserve_host: true")
	for _, body := range []string{"<html>", strings.Repeat("x", 1<<20)} {
		reply := s.Do("PATCH", "/up", strings.NewReader(body), "Host", "shop.example.com")
		assert.Equal(t, 418, reply.Status)
		assert.True(t, body == reply.Body, "the body comes back whole")
		assert.Equal(t, []string{"a=1", "b=2"}, reply.Header["Set-Cookie"])
		assert.Equal(t, "PATCH shop.example.com", reply.Header.Get("X-Seen"))
		assert.NotContains(t, reply.Header, "Content-Type")
	}
}

func forgedHeaders() []string {
	return []string{
		"Host", "shop.example.com", "X-Forwarded-For", "198.51.100.1, 203.0.113.9", "X-Forwarded-Proto", "https",
		"X-Forwarded-Host", "www.example.com", "X-Forwarded-Port", "443", "X-Real-Ip", "198.51.100.1",
		"Forwarded", "for=198.51.100.1", "X_Forwarded_For", "198.51.100.1",
	}
}

func TestProxyDropsAnUntrustedPeersForwardingHeaders(t *testing.T) {
	s := proxied(t, describe, "", "real-ip", "{use: headers, with: {request: {set: {X-Forwarded-Prefix: /up}}}}")
	got := decode[arrival](t, s.Get("/up", forgedHeaders()...))
	got.Header.Del("User-Agent")
	assert.Equal(t, http.Header{
		"X-Forwarded-For": {"127.0.0.1"}, "X-Real-Ip": {"127.0.0.1"}, "X-Forwarded-Proto": {"http"},
		"X-Forwarded-Host": {"shop.example.com"}, "X-Forwarded-Prefix": {"/up"},
	}, got.Header)
	assert.Contains(t, got.Host, "127.0.0.1:")
}

func TestProxyExtendsATrustedPeersForwardingHeaders(t *testing.T) {
	got := decode[arrival](t, proxied(t, describe, "", "{use: real-ip, with: {trusted: 127.0.0.1}}").Get("/up", forgedHeaders()...))
	got.Header.Del("User-Agent")
	assert.Equal(t, http.Header{
		"X-Forwarded-For": {"203.0.113.9, 127.0.0.1"}, "X-Real-Ip": {"203.0.113.9"}, "X-Forwarded-Proto": {"https"},
		"X-Forwarded-Host": {"www.example.com"}, "X-Forwarded-Port": {"443"},
	}, got.Header)
}

func TestAClientCannotMakeTheProxyDropALayersHeader(t *testing.T) {
	s := proxied(t, describe, "", "request-id", "{use: headers, with: {request: {set: {X-Role: guest}}}}")
	got := decode[arrival](t, s.Get("/up", "Connection", "x-role, X-Request-Id, X-Hop", "X-Hop", "1")).Header
	assert.Equal(t, "guest", got.Get("X-Role"))
	assert.NotEmpty(t, got.Get("X-Request-Id"))
	assert.NotContains(t, got, "X-Hop")
}

func TestProxyFailuresAreErrorsThatRevealNothing(t *testing.T) {
	stall := func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }
	half := func(then http.HandlerFunc) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Length", "100")
			_, _ = io.WriteString(w, "half")
			w.(http.Flusher).Flush()
			then(w, r)
		}
	}
	hangUp := func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }
	for name, c := range map[string]struct {
		s      *service
		status int
	}{
		"refused":         {start(t, proxyRoute("http://127.0.0.1:1", "")+global("envelope")), 502}, // a free port might become the proxy's own
		"hung up":         {proxied(t, hangUp, "", "envelope"), 502},
		"cut short":       {proxied(t, half(hangUp), "", "envelope"), 502},
		"slow":            {proxied(t, stall, "timeout: 100ms", "envelope"), 504},
		"under a timeout": {proxied(t, half(stall), "", "envelope", shortTimeout), 503},
	} {
		reply := c.s.Get("/up")
		assert.Equal(t, c.status, reply.Status, name)
		assert.Contains(t, reply.Body, fmt.Sprintf(`{"code":%d`, c.status), name)
		assert.NotContains(t, reply.Body, "127.0.0.1", name)
		c.s.awaitLog(t, "request failed")
	}
}

func TestAProxiedStreamThatBreaksIsAborted(t *testing.T) {
	s := proxied(t, func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, "half")
		w.(http.Flusher).Flush()
		panic(http.ErrAbortHandler)
	}, "")
	_, err := io.ReadAll(open(t, s.Server, "/up"))
	assert.ErrorIs(t, err, io.ErrUnexpectedEOF)
}

func TestAChunkedUploadPastTheLimitIsNotTheUpstreamsFault(t *testing.T) {
	upstream := rig.ServeHandler(t, http.HandlerFunc(describe)).URL
	for _, limit := range []string{global("{use: body-limit, with: {max: 1KiB}}"), "servers: {http: {addr: '127.0.0.1:0', max_body: 1KiB}}"} {
		s := start(t, proxyRoute(upstream, "")+limit)
		assert.Equal(t, 413, s.Do("POST", "/up", io.MultiReader(strings.NewReader(longText()))).Status, limit)
	}
}

func TestAMalformedRequestIsNotTheUpstreamsFault(t *testing.T) {
	s := proxied(t, describe, "")
	for _, rest := range []string{"Transfer-Encoding: chunked\r\n\r\nzz\r\n", "Connection: Upgrade\r\nUpgrade: é\r\n\r\n"} {
		assert.Equal(t, 400, raw(t, s.Server, "POST /up HTTP/1.1\r\nHost: a\r\n"+rest).Status, rest)
	}
	assert.NotContains(t, s.log.String(), "request failed")
}

func TestAnUploadThatOutlastsTheReadTimeoutGetsA408(t *testing.T) {
	upstream := rig.ServeHandler(t, http.HandlerFunc(describe)).URL
	h, err := start(t, proxyRoute(upstream, "")).app.Handler("http")
	require.NoError(t, err)
	server := httptest.NewUnstartedServer(h)
	server.Config.ReadTimeout = time.Second
	server.Start()
	t.Cleanup(server.Close)
	assert.Equal(t, 408, raw(t, rig.At(t, server.URL), "POST /up HTTP/1.1\r\nHost: a\r\nContent-Length: 10\r\n\r\nhalf").Status)
}

func TestAProxiedHEADDescribesTheCompressedGET(t *testing.T) {
	s := proxied(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Etag", `"v1"`)
		http.ServeContent(w, r, "a.txt", time.Time{}, strings.NewReader(longText()))
	}, "", "etag", "compress")
	get, head := s.Get("/up", acceptEncoding, "gzip"), s.Do("HEAD", "/up", nil, acceptEncoding, "gzip")
	assert.Equal(t, "gzip", head.Header.Get("Content-Encoding"))
	assert.Equal(t, get.Header.Get("Etag"), head.Header.Get("Etag"))
	assert.NotContains(t, head.Header, "Content-Length")
	assert.Equal(t, fmt.Sprint(len(longText())), s.Do("HEAD", "/up", nil).Header.Get("Content-Length"))
}

func TestAClientThatLeavesCancelsTheUpstreamRequest(t *testing.T) {
	entered, left := make(chan struct{}), make(chan struct{})
	s := proxied(t, func(_ http.ResponseWriter, r *http.Request) {
		close(entered)
		<-r.Context().Done()
		close(left)
	}, "", "access-log")
	conn := dial(t, s.Server, "GET /up HTTP/1.1\r\nHost: a\r\n\r\n")
	receive(t, entered)
	require.NoError(t, conn.Close())
	receive(t, left)
	s.awaitLog(t, "status=499")
}

// streamTimeout is long enough to open a stream on a busy machine, and short
// enough for a test to outwait.
const streamTimeout = time.Second

func TestProxiedStreamsAndWebSocketsOutliveTheTimeout(t *testing.T) {
	goOn := make(chan struct{})
	s := proxied(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/up/socket" {
			echoSocket(w, r)
			return
		}
		w.Header().Set("Content-Type", "text/event-stream")
		_, _ = io.WriteString(w, "data: 1\n\n")
		w.(http.Flusher).Flush()
		select {
		case <-goOn:
			_, _ = io.WriteString(w, "data: 2\n\n")
		case <-r.Context().Done():
		}
	}, "", "request-id", "compress", "etag", "envelope", "{use: timeout, with: {after: "+streamTimeout.String()+"}}")

	stream := open(t, s.Server, "/up/events", acceptEncoding, "gzip")
	stream.expect(t, "data: 1\n\n")
	socket, header := dialSocket(t, s.URL+"/up/socket", nil)
	assert.Len(t, header["X-Request-Id"], 1)

	time.Sleep(streamTimeout + 200*time.Millisecond)
	close(goOn)
	stream.expect(t, "data: 2\n\n")
	expectEcho(t, socket)
}

func echoSocket(w http.ResponseWriter, r *http.Request) {
	conn, err := websocket.Accept(w, r, nil)
	if err != nil {
		return
	}
	defer func() { _ = conn.CloseNow() }()
	if kind, message, err := conn.Read(r.Context()); err == nil {
		_ = conn.Write(r.Context(), kind, message)
	}
}

func dialSocket(t *testing.T, url string, header http.Header) (*websocket.Conn, http.Header) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), rig.Patience)
	defer cancel()
	conn, res, err := websocket.Dial(ctx, url, &websocket.DialOptions{HTTPHeader: header}) //nolint:bodyclose // The connection owns it.
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.CloseNow() })
	return conn, res.Header
}

func expectEcho(t *testing.T, conn *websocket.Conn) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), rig.Patience)
	defer cancel()
	require.NoError(t, conn.Write(ctx, websocket.MessageText, []byte("hello")))
	_, message, err := conn.Read(ctx)
	require.NoError(t, err)
	assert.Equal(t, "hello", string(message))
}
