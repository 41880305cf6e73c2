package commands_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/tests/internal/rig"
)

const forProduction = `
servers:
  http:
    addr: ":${CI_PORT}"
    tls: {cert: "${CI_CERT}", key: "${CI_KEY}"}
    static: {prefix: /files, dir: "${CI_FILES}", fallback: index.html}
    max_body: ${CI_SIZE}
    timing: ${CI_TIMING}
dependencies:
  token: {use: jwt, with: {secret: "${CI_SECRET}", audience: "${CI_AUDIENCE[]}"}}
middlewares:
  http: [{use: real-ip, with: {trusted: "${CI_PROXIES}"}}, {use: timeout, with: {after: "${CI_AFTER}"}}]
routes:
  http:
    - {path: /api/x, host: "${CI_HOST}", handler: {use: proxy, with: {to: "${CI_UPSTREAM}"}}, middleware: [token]}
    - {path: "/hook/${CI_HOOK}", handler: echo}
policies:
  http: [{match: /api/*, require: [token]}]
`

func TestCommandsThatOnlyPlanCanDoWithoutTheVariables(t *testing.T) {
	path := write(t, forProduction)
	assert.Equal(t, 1, run(t, "check", "-c", path).code)
	for _, args := range [][]string{
		{"check", "-c", path}, {"routes", "-c", path}, {"explain", "-c", path, "GET", "/"}, {"inspect", "-c", path, "-o", "-"}, {"diff", path, path},
	} {
		r := run(t, append(args, "--allow-unset")...)
		assert.Zero(t, r.code, r.stderr)
		assert.Regexp(t, `^(not checked, since they are unset: CI_AFTER, CI_AUDIENCE, .*\n)+$`, r.stderr)
	}
	assert.Equal(t, 2, run(t, "serve", "-c", path, "--allow-unset").code)
}

func TestUnknownValuesHideNoOtherMistake(t *testing.T) {
	for want, edit := range map[string][2]string{
		`requires "token"`:                {", middleware: [token]", ""},
		`unknown key "audiance"`:          {"audience", "audiance"},
		"leeway: want a duration":         {"audience:", "leeway: soon, audience:"},
		"token: algorithms:":              {"audience:", "algorithms: [HS1], audience:"},
		"${CI_LAYER} decides what runs":   {"middleware: [token]", `middleware: [token, "${CI_LAYER}"]`},
		"${CI_FIRST} decides what runs":   {"use: timeout,", `use: timeout, priority: "${CI_FIRST}",`},
		"not the value of ${CI_SET_HERE}": {"${CI_SIZE}", "${CI_SET_HERE:-large}"},
	} {
		r := run(t, "check", "--allow-unset", "-c", write(t, strings.Replace(forProduction, edit[0], edit[1], 1)))
		assert.Equal(t, 1, r.code, want)
		assert.Contains(t, r.stderr, want)
	}
}

func TestAVariableWithCommasFillsABuiltInsList(t *testing.T) {
	path := write(t, `middlewares: {http: [{use: real-ip, with: {trusted: "${T}"}}, {use: cors, with: {origins: "${O}", methods: "${M}"}}]}`)
	t.Setenv("T", "10.0.0.0/8, 127.0.0.1")
	t.Setenv("O", "https://a.example,https://b.example")
	t.Setenv("M", "GET,PUT")
	app := core.New(load(t, path), container())
	assert.Contains(t, runApp(t, app, "check").stdout, " 0 warnings")
	assert.Equal(t, "https://b.example", rig.Serve(t, app).Get("/", "Origin", "https://b.example").Header.Get("Access-Control-Allow-Origin"))

	t.Setenv("T", "10.0.0.0/8,nonsense")
	r := run(t, "check", "-c", path)
	assert.Contains(t, r.stderr, "(from ${T})")
	assert.NotContains(t, r.stderr, "nonsense")
}

func TestAFlagThatHasNoEffectIsWarnedOf(t *testing.T) {
	path := write(t, "servers: {http: {}, admin: {addr: ':9502'}}")
	assert.Contains(t, run(t, "routes", "-c", "first.yaml", "-c", path).stderr, `--config takes one value, so "first.yaml" is replaced`)
	assert.Contains(t, run(t, "explain", "-c", path, "GET", "http://localhost:9502/").stderr, "add --server admin")
	assert.Empty(t, run(t, "explain", "-c", path, "-c", path, "GET", "http://localhost:9501/", "-H", "A: 1", "-H", "B: 2").stderr)
	assert.Contains(t, runApp(t, core.New(rig.Config(t, "middlewares: {http: [nope]}"), nil), "serve", "--watch").stderr, "built into the program")
}
