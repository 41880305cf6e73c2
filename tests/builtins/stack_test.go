package builtins_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/handler"
)

// stacked starts every built-in middleware in the recommended order.
func stacked(t *testing.T, setups ...setup) (s *service, headers []string) {
	t.Helper()
	s = start(t, global(
		"real-ip", "request-id", "tracing", "metrics", "access-log", "secure-headers",
		"{use: headers, with: {response: {set: {X-Site: shop}}}}", "cors", "compress", "etag", "envelope",
		"timeout", "concurrency-limit", "body-limit", "rate-limit", "csrf",
		jwtWith("secret: "+secret), "{use: require-scope, with: {scopes: read}}",
	), setups...)
	warnings, err := s.app.Check()
	require.NoError(t, err)
	require.Empty(t, warnings)
	return s, []string{"Origin", site, acceptEncoding, "gzip", "Authorization", "Bearer " + hmacToken(t, claims{"scope": "read"})}
}

func assertAlwaysOn(t *testing.T, header http.Header) {
	t.Helper()
	for _, name := range []string{"X-Request-Id", "X-Content-Type-Options", "X-Site", allowOrigin, "X-Ratelimit-Limit"} {
		assert.Len(t, header[name], 1, name)
	}
	assert.ElementsMatch(t, []string{"Origin", acceptEncoding}, header["Vary"])
}

func TestTheBuiltInsWorkStackedOnEveryOutcome(t *testing.T) {
	spans := newSpans()
	s, headers := stacked(t, spans.record)
	for _, c := range []struct {
		method, path string
		headers      []string
		status       int
	}{
		{"GET", "/long", headers, 200},
		{"GET", "/fail", headers, 500},
		{"GET", "/panic", headers, 500},
		{"GET", "/missing", headers, 404},
		{"HEAD", "/ok", headers[:4], 401},
		{"POST", "/ok", headers, 403},
	} {
		t.Run(fmt.Sprint(c.status, c.path), func(t *testing.T) {
			reply := s.Do(c.method, c.path, nil, c.headers...)
			require.Equal(t, c.status, reply.Status)
			assertAlwaysOn(t, reply.Header)
			assert.NotContains(t, reply.Body, "private")
			if c.status == 200 {
				assert.Equal(t, longText(), plain(t, reply))
			} else if c.method != "HEAD" {
				assert.Contains(t, reply.Body, fmt.Sprintf(`{"code":%d`, c.status))
			}
			s.awaitLog(t, fmt.Sprintf("msg=request method=%s path=%s status=%d size=%d", c.method, c.path, c.status, len(reply.Body)))
		})
	}
	assert.Equal(t, 204, preflight(s.Server, "/ok", site, "POST").Status)
	spans.await(t, "GET /panic")
}

func TestEachEventArrivesAtOnceThroughTheStack(t *testing.T) {
	data, spans := make(chan string, 1), newSpans()
	s, headers := stacked(t, spans.record, route("GET", "/events", events(data)))
	stream := open(t, s.Server, "/events", headers...)
	assertAlwaysOn(t, stream.header)
	for _, text := range []string{"one", "two", longText()} {
		data <- text
		stream.expect(t, "data: "+text+"\n\n")
	}
	assert.Empty(t, spans.Ended(), "the span lasts as long as the stream")
	close(data)
	spans.await(t, "GET /events")
}

func TestAWebSocketPassesThroughTheStack(t *testing.T) {
	s, headers := stacked(t, newSpans().record, route("GET", "/socket", answer(handler.Upgrade(http.HandlerFunc(echoSocket)))))
	socket, _ := dialSocket(t, s.URL+"/socket", http.Header{"Authorization": {headers[5]}, acceptEncoding: {"gzip"}})
	expectEcho(t, socket)
	s.awaitLog(t, "path=/socket status=101")
}
