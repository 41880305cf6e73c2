package sources_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/annotations"
	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/tests/internal/rig"
	"github.com/shallot/shallot/tests/sources/audit"
)

func audited(path string) (*core.App, *di.Container) {
	app, c := service(path)
	app.Strict()
	audit.Register(app, c)
	return app, c
}

func TestOneModuleServesTwoServices(t *testing.T) {
	files{"shop.yaml": saying("shop"), "kiosk.yaml": `
dependencies:
  api-limit: {with: {limit: 1}}
workers: [{use: audit-sweep, enabled: false}]
routes: {http: [{path: /, handler: {use: respond, with: {body: kiosk}}}]}
`}.enter(t)
	_, err := config.Load("kiosk.yaml")
	require.NoError(t, err)
	kiosk, _ := audited("kiosk.yaml")
	server := rig.Serve(t, kiosk)
	first := server.Get("/")
	assert.NotEmpty(t, first.Header.Get("X-Request-Id"))
	assert.Equal(t, []int{200, 429}, []int{first.Status, server.Get("/").Status})
	assert.Regexp(t, `sources/audit/defaults.yaml:6:\d+: the environment variable AUDIT_DSN is not set`, runApp(t, kiosk, "audit:migrate").stderr)

	shop, _ := audited("shop.yaml")
	assert.Regexp(t, `sources/audit/defaults.yaml:6:\d+: the environment variable AUDIT_DSN is not set`, runApp(t, shop, "check").stderr)
	t.Setenv("AUDIT_DSN", "db://audit")
	shop, c := audited("shop.yaml")
	assert.Equal(t, result{}, runApp(t, shop, "audit:migrate"))
	assert.Contains(t, runApp(t, shop, "routes").stdout, "audit-sweep")
	assert.Contains(t, runApp(t, shop, "explain", "GET", "/").stdout, "audit/defaults.yaml:4")
	assert.Contains(t, runApp(t, shop, "diff", "shop.yaml", "kiosk.yaml").stdout, "limit 100 → 1")
	assert.Contains(t, runApp(t, shop, "schema").stdout, `"api-limit"`)
	server = rig.Serve(t, shop)
	assert.Equal(t, []int{200, 200}, []int{server.Get("/").Status, server.Get("/").Status})
	db, err := di.Resolve[*audit.DB](c)
	require.NoError(t, err)
	assert.Equal(t, 720*time.Hour, db.Keep)
}

func TestWhatAServiceHasNoUseForInAModuleIsNoFault(t *testing.T) {
	files{"app.yaml": saying("hi")}.enter(t)
	app, c := service("app.yaml")
	di.Settings[audit.Settings](c, "unwritten")
	for range 2 {
		withDefaults(app, "m.yaml", `
dependencies: {store: {use: not-registered, with: {dsn: "${NEVER_SET}"}}}
middlewares: {http: [request-id]}
policies: {http: [{match: /admin/*, require: [auth]}]}
deliberate: [{code: stray-layer}]`)
	}
	assert.Equal(t, result{0, "ok: 1 server, 1 route, 1 policy, 0 warnings\n", ""}, runApp(t, app, "check", "--strict"))

	files{"app.yaml": saying("hi") + "settings: {unwritten: {keep: 2h}}"}.write(t)
	assert.Contains(t, runApp(t, app, "check", "-c", "app.yaml").stderr, "dsn", "a section that is written is validated")
}

func TestAModulesMistakesAreRefusedWithTheirPlace(t *testing.T) {
	files{"app.yaml": saying("hi"), "module/env/a.yaml": ""}.enter(t)
	for text, want := range map[string]string{
		"edition: 1":                  `^app.yaml \(from \S+harness_test.go:\d+\):1:10: the edition is the service's`,
		"middlewares: {http: [atuh]}": `^app.yaml \(from .*\):1:22: unknown middleware "atuh"`,
		"settings: {nope: {}}":        `unknown settings section "nope"`,
		"a: [":                        `invalid YAML`,
	} {
		app, _ := service("app.yaml")
		withDefaults(app, "app.yaml", text)
		assert.Regexp(t, want, runApp(t, app, "check").stderr)
	}
	app, _ := service("app.yaml")
	module, err := config.Load("module")
	require.NoError(t, err)
	app.Defaults(module)
	assert.Contains(t, runApp(t, app, "check").stderr, "module/env: this folder is not read")
	app.Defaults(nil)
	assert.Regexp(t, `module_test.go:\d+: Defaults needs a configuration`, runApp(t, app, "check").stderr)
}

type marked struct{}

func (*marked) Run(context.Context) error { return nil }

func TestAWorkerCanBeTurnedOff(t *testing.T) {
	const base = "workers: [nightly, {use: sweep, with: {name: hourly}}]\nroutes: {http: [{path: /, handler: respond}]}\n" +
		"dependencies: {nightly: {use: sweep, with: {name: nightly}}}"
	for env, want := range map[string]string{
		"[]":                               "nightly sweep sources_test.marked",
		"[{use: nightly, enabled: false}]": "sweep sources_test.marked",
		"[{use: sweep, enabled: false}]":   "sources_test.marked",
		"[{use: sources_test.marked, enabled: '${JOBS:-no}'}]":                       "nightly sweep",
		"[{use: nightly, enabled: true}, {use: sources_test.marked, enabled: true}]": "nightly sweep sources_test.marked",
		"[{use: sweep, enabled: false}, nightly]":                                    "nightly sources_test.marked",
	} {
		files{"app.yaml": base, "env/x.yaml": "workers: " + env}.enter(t)
		app, c := service("app.yaml")
		c.Register("sweep", func(o sweepOptions) *sweep { return &sweep{o} })
		annotations.Register(app, annotations.Worker(new(marked)))
		assert.Empty(t, runApp(t, app, "check", "--strict", "--env", "x").stderr, env)
		_, workers, _ := strings.Cut(runApp(t, app, "routes", "--env", "x").stdout, "WORKERS")
		assert.Equal(t, strings.Fields(want), strings.Split(strings.TrimSpace(workers), ", "), env)
	}
	files{"app.yaml": "workers: [{use: swep, enabled: false}, {use: auth, enabled: false}]"}.enter(t)
	assert.Regexp(t, `unknown worker "swep".*\n.*"auth" is no worker`, run(t, "check").stderr)
}
