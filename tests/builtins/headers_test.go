package builtins_test

import (
	"context"
	"net"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

func TestHeadersChangesTheRequest(t *testing.T) {
	s := start(t, global("{use: headers, with: {request: {set: {X-Set: new}, add: {X-Add: two}, remove: x-gone}}}"))
	got := decode[echoed](t, s.Get("/echo", "X-Set", "old", "X-Add", "one", "X-Gone", "here")).Headers
	assert.Equal(t, []string{"new"}, got["X-Set"])
	assert.Equal(t, []string{"one", "two"}, got["X-Add"])
	assert.NotContains(t, got, "X-Gone")
}

func TestHeadersChangesResponsesAndErrorsAlike(t *testing.T) {
	own := handler.Text(418, "tea").WithHeader("X-Set", "old").WithHeader("X-Add", "one").WithHeader("X-Gone", "here")
	s := start(t, global("access-log", "{use: headers, with: {response: {set: {X-Set: new}, add: {X-Add: two}, remove: X-Gone}}}"),
		route("GET", "/own", answer(own)),
		func(_ *di.Container, r *core.Router) {
			r.OnError(handler.ErrorFunc(func(*handler.Request, error) (handler.Response, error) { return own, nil }))
		})
	for _, path := range []string{"/own", "/fail", "/panic"} {
		got := s.Get(path).Header
		assert.Equal(t, []string{"new"}, got["X-Set"], path)
		assert.Equal(t, []string{"one", "two"}, got["X-Add"], path)
		assert.NotContains(t, got, "X-Gone", path)
	}
	assert.Equal(t, []string{"two"}, s.Get("/missing").Header["X-Add"])
	s.awaitLog(t, `error="private cause"`)
}

func TestHeadersSurviveAnOuterFailure(t *testing.T) {
	s := start(t, global("spoil", "{use: headers, with: {response: {set: {X-Set: new}}}}"), func(c *di.Container, _ *core.Router) {
		c.Register("spoil", pipeline.After(func(*handler.Request, handler.Response, error) (handler.Response, error) { panic("late") }))
	})
	reply := s.Get("/ok")
	assert.Equal(t, 500, reply.Status)
	assert.Equal(t, "new", reply.Header.Get("X-Set"))
}

func TestHeadersServesAsAHook(t *testing.T) {
	s := start(t, `
hooks:
  http:
    - {event: before_serve, match: /*, use: headers, with: {request: {set: {X-In: "1"}}, response: {add: {X-Early: "1"}}}}
    - {event: before_output, match: /*, use: headers, with: {response: {set: {Content-Type: text/x-late}}}}`)
	assert.Equal(t, "1", decode[echoed](t, s.Get("/echo")).Headers.Get("X-In"))
	for path, status := range map[string]int{"/ok": 200, "/fail": 500, "/missing": 404} {
		reply := s.Get(path)
		assert.Equal(t, status, reply.Status)
		assert.Equal(t, []string{"1"}, reply.Header["X-Early"])
		assert.Equal(t, "text/x-late", reply.Header.Get("Content-Type"))
	}
}

func TestRequestIDKeepsOnlyAWellFormedID(t *testing.T) {
	s := start(t, global("request-id"))
	assert.Equal(t, "abc-123", s.Get("/fail", "X-Request-Id", "abc-123").Header.Get("X-Request-Id"))
	seen := map[string]bool{}
	for _, sent := range []string{"", `a" level=ERROR`, "<script>", "é", strings.Repeat("a", 129)} {
		reply := s.Get("/echo", "X-Request-Id", sent)
		id := reply.Header.Get("X-Request-Id")
		assert.Regexp(t, `^[A-Z2-7]{26}$`, id)
		assert.Equal(t, []string{id}, decode[echoed](t, reply).Headers["X-Request-Id"])
		seen[id] = true
	}
	assert.Len(t, seen, 5)
}

func TestRequestIDCanIgnoreTheClients(t *testing.T) {
	s := start(t, global("{use: request-id, with: {header: X-Trace, ignore_incoming: true}}"))
	assert.Len(t, s.Get("/ok", "X-Trace", "abc").Header.Get("X-Trace"), 26)
}

func TestRealIPIgnoresAnUntrustedPeer(t *testing.T) {
	for _, layer := range []string{"real-ip", "{use: real-ip, with: {trusted: [10.0.0.0/8, unix]}}"} {
		reply := start(t, global(layer)).Get("/echo", "X-Forwarded-For", "203.0.113.9", "X-Real-Ip", "203.0.113.9")
		assert.Equal(t, "127.0.0.1", decode[echoed](t, reply).ClientIP)
	}
}

func TestRealIPTakesTheRightmostUntrustedHop(t *testing.T) {
	s := start(t, global("{use: real-ip, with: {trusted: [127.0.0.1, 10.0.0.0/8]}}"))
	for lines, want := range map[string]string{
		"":                                    "127.0.0.1",
		"198.51.100.1, 203.0.113.9, 10.1.1.1": "203.0.113.9",
		"198.51.100.1\n203.0.113.9\n10.1.1.1": "203.0.113.9",
		"10.2.2.2, 10.1.1.1":                  "10.2.2.2",
		"203.0.113.9:4711, ::ffff:10.1.1.1":   "203.0.113.9",
		"[2001:DB8::1]:443":                   "2001:db8::1",
		"fe80::1%some text":                   "fe80::1",
		"198.51.100.1, unknown, 10.1.1.1":     "10.1.1.1",
	} {
		var headers []string
		for line := range strings.SplitSeq(lines, "\n") {
			headers = append(headers, "X-Forwarded-For", line)
		}
		assert.Equal(t, want, decode[echoed](t, s.Get("/echo", headers...)).ClientIP, lines)
	}
}

func TestRealIPTrustsAUnixPeerOnlyIfTold(t *testing.T) {
	for trusted, want := range map[string]string{"unix": "203.0.113.9", "0.0.0.0/0": ""} {
		h, err := start(t, global("{use: real-ip, with: {trusted: "+trusted+"}}")).app.Handler("http")
		require.NoError(t, err)
		socket := filepath.Join(t.TempDir(), "s")
		listener, err := net.Listen("unix", socket)
		require.NoError(t, err)
		server := &httptest.Server{Listener: listener, Config: &http.Server{Handler: h}}
		server.Start()
		t.Cleanup(server.Close)

		s := rig.At(t, "http://localhost")
		s.Client.Transport.(*http.Transport).DialContext = func(context.Context, string, string) (net.Conn, error) { return net.Dial("unix", socket) }
		assert.Equal(t, want, decode[echoed](t, s.Get("/echo", "X-Forwarded-For", "203.0.113.9")).ClientIP)
	}
}

func TestSecureHeadersGiveWayToOptionsAndResponses(t *testing.T) {
	s := start(t, global(`{use: secure-headers, with: {referrer_policy: off, content_security_policy: "default-src\n  'self'\n"}}`),
		route("GET", "/framed", answer(handler.Empty(200).WithHeader("X-Frame-Options", "SAMEORIGIN"))))
	got := s.Get("/panic").Header
	assert.Equal(t, "nosniff", got.Get("X-Content-Type-Options"))
	assert.Equal(t, "DENY", got.Get("X-Frame-Options"))
	assert.Equal(t, "default-src 'self'", got.Get("Content-Security-Policy"))
	assert.NotContains(t, got, "Referrer-Policy")
	assert.Equal(t, []string{"SAMEORIGIN"}, s.Get("/framed").Header["X-Frame-Options"])
}

func TestHSTSIsSentOnlyOverHTTPS(t *testing.T) {
	const hsts = "Strict-Transport-Security"
	s := start(t, global("secure-headers"))
	assert.NotContains(t, s.Get("/ok").Header, hsts)
	assert.Equal(t, "max-age=31536000", s.Get("/ok", "X-Forwarded-Proto", "https").Header.Get(hsts))

	h, err := s.app.Handler("http")
	require.NoError(t, err)
	server := httptest.NewTLSServer(h)
	defer server.Close()
	secure := rig.At(t, server.URL)
	secure.Client = server.Client()
	assert.Equal(t, "max-age=31536000", secure.Get("/ok").Header.Get(hsts))
}
