package commands_test

import (
	"context"
	"fmt"
	"io"
	"net"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/cmd/cli"
	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

func TestOnlyServeRunsAConstructor(t *testing.T) {
	built := 0
	c := container()
	c.Register("costly", func() (pipeline.MiddlewareFunc, error) {
		built++
		return nil, io.ErrClosedPipe
	})
	path := write(t, "servers: {http: {addr: '127.0.0.1:0'}}\nmiddlewares: {http: [costly]}")
	app := core.New(load(t, path), c)
	for _, args := range [][]string{{"check"}, {"routes"}, {"explain", "GET", "/"}, {"diff", path, path}, {"inspect", "-o", "-"}, {"schema"}} {
		r := runApp(t, app, args...)
		assert.Zero(t, r.code, r.stderr)
		assert.NotEmpty(t, r.stdout)
	}
	assert.Zero(t, built)

	r := runApp(t, app, "serve")
	assert.Equal(t, 1, r.code)
	assert.Contains(t, r.stderr, io.ErrClosedPipe.Error())
	assert.Equal(t, 1, built)
}

func TestConfigFlagReplacesTheServicesOwnAndKeepsItsCode(t *testing.T) {
	own, err := config.Load(filepath.Join(t.TempDir(), "missing"))
	require.Error(t, err)
	app := core.New(own, container())
	app.Router("http").Get("/from-go", core.Ref("echo"))
	assert.Contains(t, runApp(t, app, "routes").stderr, "can't read the configuration")

	r := runApp(t, app, "routes", "--json", "-c", write(t, "routes: {http: [{path: /from-flag, handler: echo}]}"))
	assert.Equal(t, []struct{ Route string }{{"/from-flag"}, {"/from-go"}}, decode[[]struct{ Route string }](t, r))
}

func TestServeListensOnlyOnTheChosenServerUntilItsContextEnds(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { _ = taken.Close() }()
	path := write(t, fmt.Sprintf("servers: {http: {addr: '%s'}, admin: {addr: '127.0.0.1:0'}}\nroutes: {admin: [{path: /, handler: echo}]}", taken.Addr()))

	ctx, stop := context.WithTimeout(t.Context(), rig.Patience)
	defer stop()
	app, code := core.New(nil, container()), make(chan int)
	var stdout, stderr rig.Log
	go func() {
		code <- cli.Run(ctx, app, []string{"serve", "-c", path, "--server", "admin"}, &stdout, &stderr)
	}()
	addr, err := app.Addr(ctx, "admin")
	require.NoError(t, err)
	assert.Equal(t, 200, rig.At(t, "http://"+addr.String()).Get("/").Status)

	stop()
	assert.Zero(t, <-code)
	assert.Empty(t, stdout.String())
	assert.Contains(t, stderr.String(), "listening")
}

func TestNoOutputShowsSecretsOrTheEnvironment(t *testing.T) {
	const yaml = `
dependencies:
  store: {use: store, with: {url: "db://user:MARK@db/shop?key=MARK", pool: "${POOL}"}}
middlewares:
  http:
    - cache
    - {use: jwt, with: {secret: MARK-0123456789abcdef0123456789abcdef, issuer: "${VALUE}"}}
    - {use: audit, with: {label: "pre-${VALUE}"}}
    - {use: headers, with: {request: {set: {Authorization: MARK, X-Api-Key: MARK, X-Session: MARK, X-Jwt: MARK, X-Team: "${VALUE}"}}}}
hooks:
  http: [{event: before_serve, use: headers, with: {response: {set: {"${VALUE}": x}}}}]
routes:
  http:
    - {path: /, handler: {use: respond, with: {body: "${VALUE}"}}, meta: {team: "${VALUE}"}}
`
	t.Setenv("VALUE", "hush-environment")
	t.Setenv("POOL", "987654")
	old := write(t, strings.ReplaceAll(yaml, "MARK", "hush-one"))
	next := write(t, strings.NewReplacer("MARK", "hush-two", `"${VALUE}"`, "open", `"${POOL}"`, "1").Replace(yaml))
	for _, args := range [][]string{
		{"routes", "-c", old, "--json"}, {"explain", "-c", old, "GET", "/"}, {"explain", "-c", old, "--json", "GET", "/"},
		{"inspect", "-c", old, "-o", "-"}, {"diff", old, next}, {"diff", "--json", next, old},
	} {
		r := run(t, args...)
		assert.Contains(t, r.stdout, "[hidden]", args)
		assert.NotRegexp(t, "hush|987654", r.stdout+r.stderr, args)
	}
	assert.Contains(t, run(t, "diff", old, next).stdout, "secret differs in a hidden value")

	r := run(t, "check", "-c", write(t, `
middlewares:
  http:
    - {use: timeout, with: {after: "${VALUE}"}}
    - {use: real-ip, with: {trusted: "${VALUE}"}}
    - {use: basic-auth, with: {users: {ann: hush-password}}}
    - {use: jwt, with: {secret: [hush-secret]}}
    - {use: jwt, with: hush-misplaced}`))
	assert.Equal(t, 5, strings.Count(r.stderr, "shallot.yaml:"), r.stderr)
	assert.NotContains(t, r.stderr, "hush")
}

func TestRespelledFileOptionsAreNoChange(t *testing.T) {
	const yaml = "servers: {http: {static: {prefix: /m, dir: .%s}}}\nroutes: {http: [{path: /s/*, handler: {use: static, with: {dir: %s}}}]}"
	r := run(t, "diff", write(t, fmt.Sprintf(yaml, "", ".")), write(t, fmt.Sprintf(yaml, ", index: index.html", "./")))
	assert.Equal(t, result{stdout: "no route's pipeline differs\n"}, r)
}

func TestErrorsPassNoEscapeSequences(t *testing.T) {
	r := run(t, "check", "-c", write(t, `routes: {http: [{path: "/\u009b2J", handler: echo, middleware: quota}]}`))
	assert.Contains(t, r.stderr, `/\u009b2J`)
	assert.NotContains(t, r.stderr, "\u009b")
}

func TestLoggedWarningsPassNoEscapeSequences(t *testing.T) {
	warnings, err := core.New(rig.Config(t, `{dependencies: {"\e[2J": rate-limit}, middlewares: {http: ["\e[2J", real-ip]}}`), container()).Check()
	require.NoError(t, err)
	require.Len(t, warnings, 1)
	assert.NotContains(t, warnings[0], "\x1b")
}
