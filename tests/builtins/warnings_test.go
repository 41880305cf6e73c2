package builtins_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/tests/internal/pki"
)

func warningsOf(t *testing.T, yaml string) []string {
	t.Helper()
	warnings, err := check(builtins(), yaml+"\nservers: {http: {addr: '127.0.0.1:0'}}")
	require.NoError(t, err, yaml)
	return warnings
}

const oneRoute = "routes: {http: [{path: /a, handler: echo}]}\n"

func TestAnOptionWithNoEffectIsWarnedOf(t *testing.T) {
	const anOrigin = `origins: "` + site + `", `
	for _, c := range []struct{ use, options, want string }{
		{"cors", `origins: ["*", "` + site + `"]`, "origins: .* allows any"},
		{"cors", `headers: [X-A, "*"]`, "headers: .* allows any"},
		{"cors", `headers: "X-*"`, "matches no header"},
		{"cors", anOrigin + `credentials: true, expose: "*"`, "browsers ignore"},
		{"cors", "expose: set-cookie", "never let a script read"},
		{"cors", "max_age: 600ms", "whole seconds"},
		{"headers", "request: {remove: host}", "always one Host"},
		{"headers", "request: {add: {Host: a}}", "always one Host"},
		{"headers", `response: {remove: "X-*"}`, "matches no header"},
		{"body-limit", "max: 1GiB", "raise max_body"},
		{"real-ip", "header: X-Real-IP", "list your proxies"},
		{"jwt", "secret: " + secret + ", refresh: 1m", "without jwks"},
		{"jwt", "secret: " + secret + ", forward: {sub: X-User}", "the header comes first"},
		{"rate-limit", "fail: closed", "fail has no effect without redis"},
		{"rate-limit", "timeout: 1s", "timeout has no effect without redis"},
		{"rate-limit", "redis_mode: cluster", "redis_mode has no effect without redis"},
		{"rate-limit", "redis: 'redis://a', max_clients: 9", "max_clients"},
		{"rate-limit", "redis: 'redis://a?max_retries=3'", "max_retries"},
	} {
		warnings := warningsOf(t, oneRoute+global("{use: "+c.use+", with: {"+c.options+"}}"))
		if assert.Len(t, warnings, 1, c.options) {
			assert.Regexp(t, "test.yaml:.*"+c.want, warnings[0])
		}
	}
}

func TestAnEmptyVariableDoesNotTurnOffATokenCheckInSilence(t *testing.T) {
	t.Setenv("EMPTY", "")
	layer := func(option string) string {
		return oneRoute + global("{use: jwt, with: {secret: "+secret+", "+option+"}}")
	}
	for _, value := range []string{`"${EMPTY}"`, `"${EMPTY[]}"`, `["${EMPTY[]}"]`} {
		_, err := check(builtins(), layer("issuers: "+value))
		assert.ErrorContains(t, err, "issuers: ", value)
	}
	assert.Empty(t, warningsOf(t, layer(`issuer: a, issuers: "${EMPTY[]}"`)))
	if warnings := warningsOf(t, layer(`audience: "${EMPTY[]}"`)); assert.Len(t, warnings, 1) {
		assert.Contains(t, warnings[0], "a token for any application passes")
	}
}

func TestAnEmptyVariableThatLoosensAnOptionIsWarnedOfUnlessItHasADefault(t *testing.T) {
	t.Setenv("EMPTY", "")
	layer := func(use, options string) string { return oneRoute + global("{use: "+use+", with: {"+options+"}}") }
	jwt := func(option string) string { return layer("jwt", "secret: "+secret+", "+option) }
	for _, yaml := range []string{
		jwt(`issuer: "${EMPTY}"`),
		jwt(`issuer: "${NOT_SET:-${EMPTY}}"`),
		jwt(`audience: "${EMPTY[]}"`),
		jwt(`audience: ["${EMPTY[]}"]`),
		jwt(`algorithms: "${EMPTY[]}"`),
		layer("cors", `origins: "${EMPTY[]}"`),
		layer("cors", `origins: ["${EMPTY[]}"]`),
		layer("cors", `methods: "${EMPTY[]}"`),
		layer("cors", `headers: "${EMPTY[]}"`),
		layer("headers", `request: {remove: "${EMPTY[]}"}`),
		layer("rate-limit", `redis: "${EMPTY}"`),
		layer("rate-limit", `redis: "redis://a", fail: "${EMPTY}"`),
		layer("real-ip", `trusted: 10.0.0.1, header: "${EMPTY}"`),
		layer("secure-headers", `content_security_policy: "${EMPTY}"`),
		oneRoute + global("{use: jwt, with: {secret: "+secret+`}}, {use: require-scope, with: {scopes: a, claim: "${EMPTY}"}}`),
		`routes: {http: [{path: /a, handler: {use: proxy, with: {to: "https://a.test", tls: {ca: "${EMPTY}"}}}}]}`,
	} {
		if warnings := warningsOf(t, yaml); assert.Len(t, warnings, 1, yaml) {
			assert.Regexp(t, `test.yaml:\d+.*\$\{EMPTY\} is empty, so .*write \$\{EMPTY(\[\])?:-\}`, warnings[0])
		}
		meant := strings.NewReplacer("EMPTY}", "EMPTY:-}", "[]}", "[]:-}").Replace(yaml)
		assert.Empty(t, warningsOf(t, meant), meant)
	}
	assert.Empty(t, warningsOf(t, jwt(`issuer: "a${EMPTY}", audience: [a, "${EMPTY[]}"], realm: "${EMPTY}"`)))
	assert.Len(t, warningsOf(t, jwt("audience: []")), 1)
	for _, option := range []string{`audience: "${EMPTY}"`, `claims: {a: "${EMPTY}"}`, `claims: {a: "${EMPTY[]}"}`} {
		_, err := check(builtins(), jwt(option))
		assert.ErrorContains(t, err, "empty", option)
	}
	own := pki.NewCA(t).Issue("localhost")
	warnings, err := check(builtins(), oneRoute+`servers: {http: {addr: ":0", tls: {cert: '`+own.CertFile+`', key: '`+own.KeyFile+`', client_ca: "${EMPTY}"}}}`)
	require.NoError(t, err)
	assert.Contains(t, strings.Join(warnings, "\n"), "client_ca: ${EMPTY} is empty, so clients need no certificate")
}

func TestAnOptionWithNoEffectInItsRoleIsWarnedOf(t *testing.T) {
	hook := func(event, use string) string {
		return oneRoute + "hooks: {http: [{event: " + event + ", match: /*, use: " + use + "}]}"
	}
	served := func(use string) string { return "routes: {http: [{path: /a, handler: {use: " + use + "}}]}" }
	for yaml, want := range map[string]string{
		hook("after_output", "cors"):                                     "use before_output",
		hook("after_output", "headers, with: {response: {remove: X-A}}"): "use before_output",
		served("metrics, with: {buckets: [1]}"):                          "buckets",
		served("respond, with: {body: a, headers: {content-length: 9}}"): "set from the body",
	} {
		if warnings := warningsOf(t, yaml); assert.Len(t, warnings, 1, yaml) {
			assert.Regexp(t, "test.yaml:.*"+want, warnings[0])
		}
	}
}

func TestOptionsThatHaveTheirEffectGetNoWarning(t *testing.T) {
	t.Setenv("REDIS_URL", "")
	for _, yaml := range []string{
		oneRoute + global(`{use: cors, with: {origins: "*", headers: "*", expose: "*", max_age: 1s}}`),
		oneRoute + global(`{use: rate-limit, with: {redis: "redis://a?pool_size=3", fail: closed, timeout: 1s, redis_mode: cluster}}`),
		oneRoute + global(`{use: rate-limit, with: {redis: "${REDIS_URL:-}", fail: closed, timeout: 1s, max_clients: 9}}`),
		"routes: {http: [{path: /a, handler: echo}, {path: /b, handler: echo, max_body: 2GiB}]}\n" + global("{use: body-limit, with: {max: 1GiB}}"),
		oneRoute + "hooks: {http: [{event: before_serve, match: /*, use: cors, with: {enforce: true}}]}",
		"dependencies: {m: {use: metrics, with: {buckets: [1]}}}\nroutes: {http: [{path: /a, handler: m}]}\n" + global("m"),
	} {
		assert.Empty(t, warningsOf(t, yaml), yaml)
	}
}

func TestAnEarlyHeadersHookRemovesFromTheResponse(t *testing.T) {
	s := start(t, `hooks: {http: [{event: before_serve, match: /*, use: headers, with: {response: {remove: [X-Gone, X-New], set: {X-New: new, X-Own: new}}}}]}`,
		route("GET", "/own", answer(handler.Empty(200).WithHeader("X-Gone", "own").WithHeader("X-New", "own").WithHeader("X-Own", "own"))))
	got := s.Get("/own").Header
	assert.Equal(t, [][]string{nil, {"new"}, {"own"}}, [][]string{got["X-Gone"], got["X-New"], got["X-Own"]})
}
