package sources_test

import (
	"os"
	"regexp"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/tests/internal/rig"
)

func replying(body string) string { return "dependencies: {reply: {with: {body: " + body + "}}}" }

func TestAnEnvironmentIsChosenByFlagGoOrVariable(t *testing.T) {
	files{"app.yaml": saying("${ONLY_ON_LAPTOPS}"), "env/a.yaml": replying("one"), "env/b/dependencies.yml": "reply: {with: {body: two}}"}.enter(t)
	t.Setenv("SHALLOT_ENV", "a")
	_, err := config.Load("app.yaml")
	require.NoError(t, err, "a value that is replaced needs no variable")
	app, _ := service("app.yaml")
	assert.Equal(t, "one", rig.Serve(t, app).Get("/").Body)

	app, _ = service("app.yaml")
	app.Env("b")
	assert.Contains(t, runApp(t, app, "explain", "GET", "/").stdout, "two")
	assert.Contains(t, runApp(t, app, "explain", "GET", "/", "--env", "a").stdout, "one")
	assert.Equal(t, "two", rig.Serve(t, app).Get("/").Body)

	cfg, err := config.LoadFS(fstest.MapFS{"c.yaml": {Data: []byte(saying("base"))}, "env/a.yaml": {Data: []byte(replying("built-in"))}}, "c.yaml")
	require.NoError(t, err)
	c := di.New()
	middleware.Register(c)
	assert.Equal(t, "built-in", rig.Serve(t, core.New(cfg, c)).Get("/").Body)
}

func TestAnUnknownEnvironmentIsAnError(t *testing.T) {
	files{"app.yaml": saying("hi"), "env/staging.yaml": "", "env/both.yaml": "", "env/both/routes.yaml": ""}.enter(t)
	assert.Equal(t, result{1, "", "unknown environment \"stagin\" (did you mean \"staging\"?): there is no env/stagin.yaml, or such a directory\n"}, run(t, "check", "--env", "stagin"))
	assert.Contains(t, run(t, "check", "--env", "../app").stderr, "unknown environment")
	assert.Contains(t, run(t, "check", "--env", "both").stderr, "is both env/both and env/both.yaml")
	assert.Equal(t, 2, run(t, "check", "--env", "").code)
	assert.Equal(t, 2, run(t, "check", "--env", "staging", "--all-envs").code)

	t.Setenv("SHALLOT_ENV", "live")
	_, err := config.Load("app.yaml")
	require.NoError(t, err, "it may be a module's")
	app, c := service("app.yaml")
	_, err = app.Check()
	require.ErrorContains(t, err, `unknown environment "live"`)
	di.Settings[site](c, "site")
	_, err = di.Resolve[site](c)
	require.ErrorContains(t, err, `unknown environment "live"`)
	assert.Contains(t, runApp(t, core.New(nil, nil), "check").stderr, `unknown environment "live"`)
}

const guarded = `
dependencies:
  login: {use: jwt, with: {secret: "0123456789abcdef0123456789abcdef"}}
  limit: {use: rate-limit, with: {limit: 5, per: 1s}}
middlewares:
  http: [login, auth, quota, limit]
routes:
  http: [{method: GET, path: /, handler: {use: respond}}]
policies:
  http: [{match: /*, require: [jwt]}]
`

func TestAFaultNamesThePlaceInTheEnvironment(t *testing.T) {
	for env, want := range map[string]string{
		"middlewares:\n  http: !override [auth, quota, limit]":                `requires "jwt"\n  "login" at app.yaml:6 is removed at env/x.yaml:2`,
		"\nmiddlewares: !reset":                                               `requires "jwt"\n  "login" at app.yaml:6 is removed at env/x.yaml:2`,
		"dependencies:\n  login: nobody":                                      `requires "jwt"\n  "login" at app.yaml:3 is changed at env/x.yaml:2`,
		"dependencies:\n  login: {with: {optional: true}}":                    `(?s)is optional.*"login" at app.yaml:3 is changed at env/x.yaml:2`,
		"routes:\n  http: [{path: /b, handler: respond, without: [login]}]":   `env/x.yaml:2: .* requires "jwt"`,
		"middlewares:\n  http: !override [login, quota, limit]":               `no layer provides it\n.*\n  "auth" at app.yaml:6 is removed at env/x.yaml:2`,
		"dependencies:\n  limit: {with: {limit: many}}":                       `env/x.yaml:2:\d+: limit: want a whole number`,
		"dependencies:\n  limit: {with: {limit: -1}}":                         `limit is set at env/x.yaml:2`,
		"dependencies:\n  limit: {with: {limti: 1}}":                          `env/x.yaml:2:\d+: unknown key "limti"`,
		"dependencies:\n  limit: {use: timeout}":                              `(?s)app.yaml:4:\d+: unknown key "limit".*env/x.yaml:2:\d+: "limit" keeps the options that it had as "rate-limit"`,
		"dependencies:\n  limit: !reset":                                      `unknown middleware "limit" \(it is removed at env/x.yaml:2\)`,
		"servers:\n  admin: {addr: ':1'}":                                     `unknown server "http" .* as env/x.yaml:2 does`,
		"dependencies:\n  limt: {with: {limit: 1}}":                           `env/x.yaml:2:\d+: a reference needs a name`,
		"servers:\n  http: {read_timeout: -1s}":                               `env/x.yaml:2`,
		"middlewares:\n  http: [!reset login]":                                `env/x.yaml:2:\d+: !reset removes the whole value`,
		"middlewares:\n  http: [!override login]":                             `env/x.yaml:2:\d+: an item has nothing beneath it`,
		"dependencies:\n  limti: !reset":                                      `env/x.yaml:2:\d+: this !reset removes nothing`,
		"middlewares:\n  http: null":                                          `env/x.yaml:2:\d+: null leaves the value at app.yaml:6 as it is`,
		"\nmiddlewares: {http: !reset}":                                       `env/x.yaml:2: .*write !reset null`,
		"\nmiddlewares: [login]":                                              `env/x.yaml:2:\d+: middlewares: want the server's name first`,
		"\n- a list":                                                          `env/x.yaml:2:1: want a map`,
		"dependencies:\n  login: {with: {secret: \"${ONLY_IN_PRODUCTION}\"}}": `env/x.yaml:2:\d+: the environment variable ONLY_IN_PRODUCTION is not set`,
	} {
		t.Run(env, func(t *testing.T) {
			files{"app.yaml": guarded, "env/x.yaml": env, "env/fine.yaml": "middlewares:\n  http:\n  # - cors\n"}.enter(t)
			r := run(t, "check", "--all-envs", "--strict")
			assert.Equal(t, 1, r.code)
			assert.Equal(t, "fine: ok: 1 server, 1 route, 1 policy, 0 warnings\n", r.stdout)
			assert.Regexp(t, "^x: doesn't pass:\n", r.stderr)
			assert.Regexp(t, want, r.stderr)
			assert.Contains(t, run(t, "check", "--all-envs", "--strict", "--json").stdout, `"env": "x"`)
		})
	}
}

func TestAGuardThatIsOneOnlyInNameIsWarnedOf(t *testing.T) {
	const jwt = "{use: jwt, with: {secret: 0123456789abcdef0123456789abcdef}}"
	for env, warned := range map[string]bool{"login: request-id": true, "login: nobody": true, "auth: nobody": true, "auth: " + jwt: false, "login: {with: {issuer: me}}": false} {
		files{"env/x.yaml": "dependencies:\n  " + env, "app.yaml": "dependencies: {login: " + jwt + "}\nmiddlewares: {http: [login, auth]}\n" +
			"routes: {http: [{path: /, handler: respond}]}\npolicies: {http: [{match: /*, require: [login, auth]}]}"}.enter(t)
		said := run(t, "check", "--all-envs").stderr
		assert.Equal(t, warned, regexp.MustCompile(`env/x.yaml:2:.* is met only in name`).MatchString(said), "%s: %s", env, said)
	}
	files{"app.yaml": saying("hi"), "envs/x.yaml": ""}.enter(t)
	assert.Contains(t, run(t, "check", "--all-envs").stderr, "has no environments")
}

func TestASourceHidesNoMistakeInTheShapeOfOneBeneath(t *testing.T) {
	files{"app.yaml": "middlewares: [auth]", "env/x.yaml": "middlewares: {http: [nobody]}"}.enter(t)
	assert.Contains(t, run(t, "check", "--env", "x").stderr, "app.yaml:1:14: middlewares: want the server's name first")
}

func TestDiffComparesEnvironments(t *testing.T) {
	files{"app.yaml": saying("base"), "env/a.yaml": replying("one"), "env/b.yaml": replying("two"), "env/c.yaml": "routes: 5", "next/app.yaml": saying("next"), "next/env/a.yaml": replying("one")}.enter(t)
	assert.Contains(t, run(t, "diff", "--env", "a", "--env", "b").stdout, "body one → two")
	assert.Contains(t, run(t, "diff", "--env", "a").stdout, "body base → one")
	assert.Contains(t, run(t, "diff", "--env", "a", "-c", "next/app.yaml").stdout, "body next → one")
	assert.Contains(t, run(t, "diff", "app.yaml", "next/app.yaml").stdout, "body base → next")
	assert.Equal(t, 0, run(t, "diff", "--env", "a", "app.yaml", "next/app.yaml").code)
	assert.Contains(t, run(t, "diff", "--env", "c").stderr, "NEW (app.yaml --env c) doesn't pass check")
	assert.Equal(t, 2, run(t, "diff", "--env", "a", "--env", "b", "--env", "c").code)
}

func TestReloadFollowsEverySource(t *testing.T) {
	files{"app.yaml": saying("base"), "env/a.yaml": replying("one"), "module.yaml": "dependencies: {reply: {with: {status: 201}}}"}.enter(t)
	app, _ := service("app.yaml")
	module, err := config.Load("module.yaml")
	require.NoError(t, err)
	app.Defaults(module)
	app.Env("a")
	server := rig.Serve(t, app)
	answer := func() []any { r := server.Get("/"); return []any{r.Status, r.Body} }
	assert.Equal(t, []any{201, "one"}, answer())

	files{"env/a.yaml": replying("two"), "module.yaml": "dependencies: {reply: {with: {status: 202}}}"}.write(t)
	require.NoError(t, app.Reload(nil))
	assert.Equal(t, []any{202, "two"}, answer())

	files{"env/a.yaml": "", "module.yaml": ""}.write(t)
	require.ErrorContains(t, app.Reload(nil), "module.yaml: the file has been emptied")
	files{"module.yaml": "dependencies: {reply: {with: {status: 202}}}"}.write(t)
	require.ErrorContains(t, app.Reload(nil), "env/a.yaml: the file has been emptied")
	require.NoError(t, os.Remove("env/a.yaml"))
	require.ErrorContains(t, app.Reload(nil), "unknown environment")
	assert.Equal(t, []any{202, "two"}, answer())

	files{"other/app.yaml": saying("other"), "other/env/a.yaml": replying("three")}.write(t)
	other, err := config.Load("other/app.yaml")
	require.NoError(t, err)
	require.NoError(t, app.Reload(other))
	assert.Equal(t, []any{202, "three"}, answer())
}
