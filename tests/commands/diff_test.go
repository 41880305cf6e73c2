package commands_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware/prometheus"
)

func TestDiffReportsAWeakerPolicy(t *testing.T) {
	with := func(policies string) string {
		return write(t, `
middlewares: {http: [auth, request-id]}
routes: {http: [{method: [GET, POST], path: /api/v1/a, handler: echo}, {path: /api/v1/b, handler: echo}]}
policies: {http: [`+policies+`]}`)
	}
	old := with("{match: /api/*, require: [auth, request-id], except: [GET /api/v1/b]}")
	const rest = "require: [auth, request-id], except: [GET /api/v1/b]}"
	for next, want := range map[string]string{
		"": `- removed policy /api/\*: it required auth, request-id`,
		"{match: /api/*, require: auth, except: [GET /api/v1/b]}": "weakened: no longer requires request-id",
		"{match: /api/v1/*, " + rest:                              `weakened: requires auth only for /api/v1/\*`,
		"{match: /api/*, methods: [GET, POST], " + rest:           `requires auth only for GET,POST /api/\*.*\n +http +ANY /api/v1/b`,

		"{match: /api/*, require: [auth, request-id], except: [/api/v1/b]}":                     `more is exempt.*\n +http +ANY /api/v1/b`,
		"{match: /api/*, require: [auth, request-id], except: [GET /api/v1/b, POST /api/v1/a]}": `more is exempt.*\n +http +POST /api/v1/a`,

		"{match: /*, " + rest: "no route's pipeline differs",
		"{match: /api/*, require: auth}, {match: /api/*, require: request-id}": "no route's pipeline differs",
	} {
		assert.Regexp(t, want, run(t, "diff", old, with(next)).stdout, next)
	}
}

func TestDiffPassesOverAnOptionAtItsDefault(t *testing.T) {
	with := func(layer, options string) string {
		return write(t, "middlewares: {http: [{use: "+layer+", with: {"+options+"}}]}")
	}
	diff := func(old, next string) string {
		c := container()
		prometheus.Register(c)
		r := runApp(t, core.New(nil, c), "diff", old, next)
		return r.stdout + r.stderr
	}
	for layer, c := range map[string]struct{ same, other string }{
		"body-limit":     {"max: 1024KiB", "max: 1MB"},
		"secure-headers": {"frame_options: DENY, content_security_policy: off", "frame_options: off"},
		"compress":       {"types: ['text/*', '*/*+json', '*/*+xml', application/json, application/x-ndjson, application/xml, application/javascript, application/wasm]", "types: text/*"},
		"metrics":        {"buckets: [.005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10]", "buckets: [1]"},
		"cors":           {"expose: [], credentials: false, max_age: 0s, enforce: false", "enforce: true"},
	} {
		assert.Contains(t, diff(with(layer, ""), with(layer, c.same)), "no route's pipeline differs", layer)
		assert.Contains(t, diff(with(layer, c.same), with(layer, "")), "no route's pipeline differs", layer)
		assert.Contains(t, diff(with(layer, c.same), with(layer, c.other)), "changed middleware "+layer)
	}
}

func TestDiffKnowsDefaultsThatDependOnOtherOptions(t *testing.T) {
	const secret, keySet = "secret: 0123456789abcdef0123456789abcdef", "jwks: 'http://127.0.0.1:1/keys'"
	for _, c := range []struct {
		layer, old, added string
		same              bool
	}{
		{"jwt", secret, "header: Authorization, scheme: Bearer, algorithms: HS256", true},
		{"jwt", secret, "scheme: Bearer", true},
		{"jwt", keySet, "algorithms: [EdDSA, ES256, RS256]", true},
		{"jwt", keySet, "algorithms: RS256", false},
		{"jwt", secret, "header: Authorization", false}, // it admits a token with no scheme
		{"jwt", secret + ", header: Authorization", "scheme: Bearer", false},
		{"rate-limit", "header: X-Key", "key: header", true},
	} {
		with := func(options string) string {
			return write(t, "middlewares: {http: [{use: "+c.layer+", with: {"+options+"}}]}")
		}
		want := "changed middleware " + c.layer
		if c.same {
			want = "no route's pipeline differs"
		}
		assert.Contains(t, run(t, "diff", with(c.old), with(c.old+", "+c.added)).stdout, want, c)
	}
}

func TestDiffPassesOverServerKeysAtTheirDefaults(t *testing.T) {
	dir := t.TempDir()
	with := func(server, mount string) string {
		return write(t, "routes: {http: [{path: /a, handler: echo}]}\nservers: {http: {"+server+"static: [{dir: '"+dir+"'"+mount+"}]}}")
	}
	written := with("trailing_slash: strict, max_body: 10MiB, timing: off, shutdown_delay: 0s, shutdown_timeout: 30s, h2c: false, "+
		"max_header: 64KiB, read_header_timeout: 10s, read_timeout: 0s, write_timeout: 0s, idle_timeout: 120s, ",
		", prefix: /, index: [index.html], listing: false, dotfiles: false, precompressed: false")
	assert.Contains(t, run(t, "diff", with("", ""), written).stdout, "no route's pipeline differs")
}

func TestDiffFollowsADecoratorThatLeadsBackToItself(t *testing.T) {
	type (
		greeting string
		options  struct {
			Mark string `yaml:"mark"`
		}
		style struct{ options }
	)
	c := container()
	c.Provide(greeting("hello"))
	c.Register("style", func(o options, _ greeting) *style { return &style{o} })
	c.Decorate(func(g greeting, s *style) greeting { return g + greeting(s.Mark) })
	c.Register("greet", func(greeting) handler.Func { return nil })
	const routes = "routes: {http: [{path: /, handler: greet}]}\n"
	old, next := write(t, routes+"dependencies: {style: {use: style, with: {mark: a}}}"), write(t, routes+"dependencies: {style: {use: style, with: {mark: b}}}")
	assert.Equal(t, 1, strings.Count(runApp(t, core.New(nil, c), "diff", old, next).stdout, "dependency style: mark a → b"))
}

func TestDiffKnowsWhatAnEditionChanges(t *testing.T) {
	with := func(edition, fail string) string {
		return write(t, "edition: "+edition+"\nroutes: {http: [{path: /a, handler: echo, middleware: [{use: rate-limit, with: {limit: 1"+fail+"}}]}]}")
	}
	assert.Contains(t, run(t, "diff", with("1", ""), with("2", "")).stdout, "changed edition: 1 → 2")
	assert.Contains(t, run(t, "diff", with("2", ""), with("2", ", fail: local")).stdout, "no route's pipeline differs")
	assert.Contains(t, run(t, "diff", with("2", ""), with("2", ", fail: open")).stdout, "fail")
}
