package openapi_test

import (
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/core/shallottest"
)

const twoServers = `
servers:
  http: {addr: "127.0.0.1:0"}
  admin: {addr: "127.0.0.1:0"}
routes:
  http:
    - {method: GET, path: /echo, handler: echo}
    - {method: GET, path: /openapi.json, handler: openapi, middleware: [envelope]}
  admin:
    - {method: GET, path: /healthz, handler: health}
    - {method: GET, path: /own.json, handler: openapi}
    - {method: GET, path: /public.json, handler: {use: openapi, with: {server: http}}}
`

func TestTheCommandAndTheHandlerGiveOneDocumentForEachServer(t *testing.T) {
	app := newApp(twoServers)
	_, public, _ := command(t, app, "openapi")
	_, private, _ := command(t, app, "openapi", "--server", "admin")
	assert.Contains(t, public, `"/echo"`)
	assert.NotContains(t, public, "/healthz")
	assert.NotContains(t, public, "/openapi.json")
	assert.Contains(t, private, `"/healthz"`)

	admin := shallottest.Server(t, app, "admin")
	assert.Equal(t, public, shallottest.App(t, app).Get("/openapi.json").Body)
	assert.Equal(t, public, admin.Get("/public.json").Body)
	assert.Equal(t, private, admin.Get("/own.json").Body)
}

func TestTheDocumentIsTheSameEachTime(t *testing.T) {
	render := func() string {
		app := newApp(guarded + "middlewares: {http: [auth, rate-limit, etag, envelope]}")
		app.Router("http").Handle("ANY", "/a[/{b}]", taking[Address]())
		app.Router("http").Get("/", giving(Page[Record]{}))
		return string(documentOf(t, app).JSON)
	}
	for range 10 {
		require.Equal(t, render(), render())
	}
}

func TestCheckFailsOnceTheFileIsStale(t *testing.T) {
	app, file := newApp(twoServers), filepath.Join(t.TempDir(), "openapi.json")
	exits := func(want int, message string, args ...string) {
		t.Helper()
		code, stdout, stderr := command(t, app, append([]string{"openapi"}, args...)...)
		assert.Equal(t, want, code, stderr)
		assert.Contains(t, stderr, message)
		assert.Empty(t, stdout)
	}
	exits(1, "can't read", "--check", file)
	exits(0, "", "-o", file)
	exits(0, "", "--check", file)

	written, err := os.ReadFile(file)
	require.NoError(t, err)
	reformatted := strings.ReplaceAll(string(written), "\n", "\r\n\t")
	require.NoError(t, os.WriteFile(file, []byte(reformatted), 0o600))
	exits(0, "", "--check", file)

	app.Router("http").Get("/new", plain())
	exits(1, "paths > /new", "--check", file)
	after, err := os.ReadFile(file)
	require.NoError(t, err)
	assert.Equal(t, reformatted, string(after))

	require.NoError(t, os.WriteFile(file, []byte("{"), 0o600))
	exits(1, "is not JSON", "--check", file)
	exits(2, "can't go with -o", "--check", file, "-o", file)
	exits(2, "names a YAML file", "-o", filepath.Join(t.TempDir(), "routes.yaml"))
	exits(2, `did you mean "admin"`, "--server", "admn")
}

func TestTheHandlerFollowsReloads(t *testing.T) {
	file := filepath.Join(t.TempDir(), "shallot.yaml")
	require.NoError(t, os.WriteFile(file, []byte(twoServers), 0o600))
	cfg, err := config.Load(file)
	require.NoError(t, err)
	app := core.New(cfg, container())
	client := shallottest.App(t, app)
	assert.Contains(t, client.Get("/openapi.json").Body, `"/echo"`)

	require.NoError(t, os.WriteFile(file, []byte(strings.Replace(twoServers, "/echo", "/mirror", 1)), 0o600))
	require.NoError(t, app.Reload(nil))
	assert.Contains(t, client.Get("/openapi.json").Body, `"/mirror"`)
	assert.NotContains(t, client.Get("/openapi.json").Body, `"/echo"`)
}

func TestAGuardCoversThePageAndAllItsFiles(t *testing.T) {
	client := shallottest.App(t, newApp(guarded+`routes: {http: [{method: GET, path: /docs, handler: api-docs, middleware: [auth, compress]}]}`))
	pass := []string{"Authorization", "Bearer " + token(t, "")}
	const script = "/docs?api-docs-file=swagger-ui-bundle.js"
	for _, target := range []string{"/docs", "/docs?api-docs-file=openapi.json", "/docs?api-docs-file=swagger-ui.css", script} {
		assert.Equal(t, 401, client.Get(target).Status, target)
		assert.Equal(t, 200, client.Get(target, pass...).Status, target)
	}
	assert.Equal(t, 404, client.Get("/docs?api-docs-file=other.js", pass...).Status)

	r, err := gzip.NewReader(strings.NewReader(client.Get(script, append(pass, "Accept-Encoding", "gzip, br")...).Body))
	require.NoError(t, err)
	unpacked, err := io.ReadAll(r)
	require.NoError(t, err)
	assert.True(t, string(unpacked) == client.Get(script, pass...).Body)
}
