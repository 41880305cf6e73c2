package builtins_test

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

func TestBadMiddlewareOptionsAreRefusedAtCheckTime(t *testing.T) {
	for _, c := range []struct{ use, with, want string }{
		{"access-log", "skip: healthz", "starts with a slash"},
		{"basic-auth", "", "name at least one"},
		{"basic-auth", "users: {ann: hunter2hunter2}", `"ann" is not a bcrypt hash`},
		{"compress", "encodings: br", "want zstd or gzip"},
		{"compress", "types: html", "want a media type"},
		{"concurrency-limit", "max: -1", "can't be negative"},
		{"cors", `origins: "*", credentials: true`, "every site could read what a signed-in user sees"},
		{"cors", "credentials: true", "list the origins"},
		{"cors", `origins: "null", credentials: true`, "list the origins"},
		{"cors", `origins: "https://*"`, "want scheme://host"},
		{"cors", `origins: "https://*example.com"`, "want scheme://host"},
		{"cors", `origins: "https://example.com/"`, "with no path"},
		{"cors", `methods: "GET, PUT"`, "is not a method"},
		{"csrf", "origins: example.com", "want scheme://host"},
		{"headers", `response: {set: {"X Y": z}}`, "not a header name"},
		{"headers", `request: {add: {X: "a\r\nb: c"}}`, "line break"},
		{"headers", "response: {set: {X-A: 1, x-a: 2}}", "are the same header"},
		{"headers", "response: {set: {Transfer-Encoding: gzip}}", "the server's to choose"},
		{"jwt", "", "exactly one of"},
		{"jwt", `secret: hunter2hunter2, jwks: "https://example.com"`, "exactly one of"},
		{"jwt", "secret: hunter2hunter2, algorithms: none", "takes HS256"},
		{"jwt", `jwks: "https://example.com", algorithms: HS256`, "takes RS256"},
		{"jwt", `secret: "-----BEGIN PUBLIC KEY-----"`, "use public_key"},
		{"jwt", "public_key: missing.pem", "no such file"},
		{"jwt", "jwks: keys.json", "want a URL"},
		{"metrics", "buckets: [2, 1]", "larger than the one before"},
		{"rate-limit", "limit: -1", "can't be negative"},
		{"rate-limit", "key: cookie", "want ip, subject or header"},
		{"rate-limit", "key: header", "name one"},
		{"rate-limit", "fail: maybe", "want open or closed"},
		{"rate-limit", `redis: "http://ann:hunter2hunter2@host"`, "want a URL such as redis://host:6379/0"},
		{"real-ip", "trusted: 10.0.0.0/33", "want an address or a network"},
		{"request-id", `header: "a b"`, "not a header name"},
		{"require-scope", "", "name at least one"},
		{"secure-headers", "hsts: false", "or off"},
		{"timeout", "after: -1s", "can't be negative"},
	} {
		t.Run(c.use+" "+c.want, func(t *testing.T) {
			_, err := check(builtins(), global("{use: "+c.use+", with: {"+c.with+"}}"))
			require.ErrorContains(t, err, c.want)
			assert.ErrorContains(t, err, "test.yaml:2:")
			assert.NotContains(t, err.Error(), "hunter2")
		})
	}
}

func TestBadHandlerOptionsAreRefusedAtCheckTime(t *testing.T) {
	for _, c := range []struct{ use, with, want string }{
		{"respond", "status: 99", "want 200 to 599"},
		{"respond", "status: 204, body: x", "can't have one"},
		{"health", "probe: alive", "want ready or live"},
		{"proxy", "", "want a URL"},
		{"proxy", `to: "127.0.0.1:8080"`, "want a URL"},
		{"proxy", `to: "http://ann:pw@host"`, "would not be sent"},
		{"proxy", `to: "http://host", strip_prefix: api`, "starts with a slash"},
		{"proxy", `to: "http://host", strip_prefix: /api/*`, "not a pattern"},
		{"proxy", `to: "http://host", strip_prefix: "/{tenant}"`, "not a pattern"},
		{"proxy", `to: "http://host:80800"`, "a port up to 65535"},
	} {
		_, err := check(builtins(), "routes: {http: [{path: /, handler: {use: "+c.use+", with: {"+c.with+"}}}]}")
		assert.ErrorContains(t, err, c.want)
	}
}

func TestAnOriginMayNameItsDefaultPort(t *testing.T) {
	const with = `with: {origins: ["https://a.test:443", "http://b.test:443"]}}`
	s := start(t, global("{use: cors, "+with, "{use: csrf, "+with))
	reply := s.Do("POST", "/ok", nil, "Origin", "https://a.test")
	assert.Equal(t, 200, reply.Status)
	assert.Equal(t, "https://a.test", reply.Header.Get("Access-Control-Allow-Origin"))
	reply = s.Do("POST", "/ok", nil, "Origin", "http://b.test")
	assert.Equal(t, 403, reply.Status)
	assert.NotContains(t, reply.Header, "Access-Control-Allow-Origin")
}

func TestATrustedNetworkMayBeWrittenInItsMappedForm(t *testing.T) {
	s := start(t, global(`{use: real-ip, with: {trusted: "::ffff:127.0.0.0/104"}}`))
	assert.Equal(t, "203.0.113.9", decode[echoed](t, s.Get("/echo", "X-Forwarded-For", "203.0.113.9")).ClientIP)
}

func TestRedisWithoutItsPackageIsAClearError(t *testing.T) {
	c := di.New()
	middleware.Register(c)
	_, err := check(c, global(`{use: rate-limit, with: {redis: "redis://127.0.0.1:6379", fail: closed}}`))
	assert.ErrorContains(t, err, "call redis.Register")
}

const someRoute = "routes: {http: [{method: GET, path: /, handler: echo}]}\n"

func TestALayerWithoutTheKeyItNeedsIsAnError(t *testing.T) {
	const jwt = "{use: jwt, with: {secret: " + secret + "}}"
	for layer, key := range map[string]string{
		"{use: require-scope, with: {scopes: admin}}": "claims",
		"{use: rate-limit, with: {key: subject}}":     "subject",
	} {
		_, err := check(builtins(), someRoute+global(layer, jwt))
		assert.ErrorContains(t, err, key)
		_, err = check(builtins(), someRoute+global(jwt, layer))
		assert.NoError(t, err)
	}
}

func TestADoubtfulOrderIsAWarning(t *testing.T) {
	for _, c := range []struct{ outer, inner, want string }{
		{"cors", "{use: jwt, with: {secret: " + secret + "}}", "preflights"},
		{"cors", basicAuth(t), "preflights"},
		{"real-ip", "rate-limit", "share one limit"},
		{"real-ip", "access-log", "proxy's address"},
		{"compress", "envelope", "uncompressed"},
	} {
		warnings, err := check(builtins(), someRoute+global(c.inner, c.outer))
		require.NoError(t, err)
		assert.Contains(t, strings.Join(warnings, "\n"), c.want)
		warnings, err = check(builtins(), someRoute+global(c.outer, c.inner))
		require.NoError(t, err)
		assert.Empty(t, warnings)
	}
}

func TestAServiceMayTakeOverABuiltInName(t *testing.T) {
	s := start(t, global("rate-limit"), func(c *di.Container, _ *core.Router) {
		c.Register("rate-limit", pipeline.MiddlewareFunc(func(*handler.Request, handler.Handler) (handler.Response, error) {
			return handler.Text(200, "mine"), nil
		}))
	})
	assert.Equal(t, "mine", s.Get("/ok").Body)
}

func TestRespondGivesItsFixedResponse(t *testing.T) {
	s := rig.Serve(t, core.New(rig.Config(t, `
routes:
  http:
    - {path: /json, handler: {use: respond, with: {status: 201, body: "{}", headers: {content-type: application/json}}}}
    - {path: /empty, handler: respond}`), builtins()))
	reply := s.Get("/json")
	assert.Equal(t, 201, reply.Status)
	assert.Equal(t, []string{"application/json"}, reply.Header["Content-Type"])
	assert.Equal(t, "{}", reply.Body)
	assert.Equal(t, 200, s.Get("/empty").Status)
}

func TestEchoDescribesTheRequest(t *testing.T) {
	got := decode[echoed](t, start(t, "").Do("PUT", "/echo/a/b?q=1", nil, "X-List", "1", "X-List", "2"))
	assert.Equal(t, []string{"1", "2"}, got.Headers["X-List"])
	got.Headers = nil
	assert.Equal(t, echoed{Method: "PUT", Path: "/echo/a/b", Route: "/echo/*", Params: map[string]string{"*": "a/b"}, ClientIP: "127.0.0.1"}, got)
}

func TestEachPackageLinksOnlyItsOwnLibrary(t *testing.T) {
	libraries := map[string]string{"/redis": "github.com/redis/", "/prometheus": "github.com/prometheus/", "/otel": "go.opentelemetry.io/"}
	for _, pkg := range []string{"", "/redis", "/prometheus", "/otel"} {
		deps, err := exec.Command("go", "list", "-deps", "../../middleware"+pkg).Output()
		require.NoError(t, err)
		for owner, library := range libraries {
			assert.Equal(t, owner == pkg, strings.Contains(string(deps), library), "middleware%s and %s", pkg, library)
		}
	}
}
