package lifecycle

import (
	"context"
	"crypto/tls"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/cmd/cli"
	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/tests/internal/rig"
)

// watch runs `serve --watch` until the test ends.
func (s *service) watch() net.Addr {
	ctx, stop := context.WithCancel(context.Background())
	code := make(chan int, 1)
	go func() { code <- cli.Run(ctx, s.app, []string{"serve", "--watch"}, io.Discard, s.log) }()
	s.t.Cleanup(func() {
		stop()
		assert.Zero(s.t, rig.Await(s.t, code))
	})
	addr, err := s.app.Addr(rig.Context(s.t), "http")
	require.NoError(s.t, err)
	return addr
}

// serviceOfFiles returns a service whose configuration is a directory, and that directory.
func serviceOfFiles(t *testing.T) (*service, string) {
	dir := t.TempDir()
	save(t, filepath.Join(dir, "servers.yaml"), "http: {addr: '127.0.0.1:0'}")
	save(t, filepath.Join(dir, "middlewares.yaml"), "http: [request-id]")
	save(t, filepath.Join(dir, "routes.yaml"), "http: [{path: /, handler: echo}]")
	cfg, err := config.Load(dir)
	require.NoError(t, err)
	return serviceOf(t, cfg), dir
}

func TestAWatchedFileThatIsLeftEmptyIsRefused(t *testing.T) {
	s, dir := serviceOfFiles(t)
	server := rig.At(t, "http://"+s.watch().String())
	save(t, filepath.Join(dir, "routes.yaml"), "")
	s.log.AwaitText(t, "routes.yaml: the file has been emptied")
	assert.Equal(t, 200, server.Get("/").Status)

	save(t, filepath.Join(dir, "routes.yaml"), "http: [{path: /next, handler: echo}]")
	s.log.AwaitText(t, "reloaded")
	assert.Equal(t, 200, server.Get("/next").Status)
}

func TestAReloadTellsALostFileFromADeliberateChange(t *testing.T) {
	const deleted = "deleted"
	for _, c := range []struct{ file, text, refusal string }{
		{"middlewares.yaml", "", "has been emptied"},
		{"middlewares.yaml", "\ufeff\r\n", "has been emptied"},
		{"routes.yaml", "# cut short", `server "http" would lose all its routes`},
		{"routes.yaml", "http:\n", `server "http" would lose all its routes`},
		{"routes.yaml", deleted, `server "http" would lose all its routes`},
		{"routes.yaml", "http: []", ""},
		{"middlewares.yaml", "{}", ""},
		{"middlewares.yaml", deleted, ""},
		{"hooks.yaml", "", ""},
	} {
		s, dir := serviceOfFiles(t)
		server := s.run()
		if save(t, filepath.Join(dir, c.file), c.text); c.text == deleted {
			require.NoError(t, os.Remove(filepath.Join(dir, c.file)))
		}
		if err := s.app.Reload(nil); c.refusal == "" {
			assert.NoError(t, err, c)
		} else if assert.ErrorContains(t, err, c.refusal, c) {
			assert.NotEmpty(t, server.Get("/").Header.Get("X-Request-Id"))
		}
	}
}

func TestAReloadRefusesADirectoryThatHasLostEveryFile(t *testing.T) {
	dir := t.TempDir()
	save(t, filepath.Join(dir, "middlewares.yaml"), "http: [request-id]")
	cfg, _ := config.Load(dir)
	s := serviceOf(t, cfg)
	s.Get("/", text("from Go"))
	rig.Serve(t, s.app)
	require.NoError(t, os.Remove(filepath.Join(dir, "middlewares.yaml")))
	assert.ErrorContains(t, s.app.Reload(nil), "every file of the configuration is gone")
}

func TestAServerWithNothingToServeIsWarnedOf(t *testing.T) {
	for yaml, want := range map[string]string{
		"": `server "http" has nothing to serve`,
		"servers: {http: {}, admin: {addr: ':0'}}\n" + saying("hi"): `test.yaml:1:35: server "admin" has nothing to serve`,
		saying("hi"):                        "",
		servers("static: {dir: .}"):         "",
		"middlewares: {http: [request-id]}": "", // a layer may answer by itself
	} {
		warnings, err := newService(t, yaml).app.Check()
		require.NoError(t, err)
		if want == "" {
			assert.Empty(t, warnings, yaml)
		} else if assert.Len(t, warnings, 1, yaml) {
			assert.Contains(t, warnings[0], want)
		}
	}
}

func TestWatchingRenewsASwappedCertificate(t *testing.T) {
	dir := t.TempDir()
	name, next := filepath.Join(dir, "server"), filepath.Join(dir, "next")
	old, renewed := &tls.Config{RootCAs: issue(t, name)}, &tls.Config{RootCAs: issue(t, next)}
	s := serviceIn(t, dir, servers("tls: {cert: server.crt, key: server.key}"))
	addr := s.watch()

	require.NoError(t, os.Rename(next+".crt", name+".crt"))
	s.log.AwaitText(t, "private key does not match")
	assert.Equal(t, 200, overTLS(t, addr, old).Get("/").Status)

	require.NoError(t, os.Rename(next+".key", name+".key"))
	s.log.AwaitText(t, `msg="new certificate" server=http`)
	assert.Equal(t, 200, overTLS(t, addr, renewed).Get("/").Status)
}

func TestWatchingWaitsForACertificateThatIsNamedBeforeItExists(t *testing.T) {
	dir := t.TempDir()
	issue(t, filepath.Join(dir, "server"))
	s := serviceIn(t, dir, servers("tls: {cert: server.crt, key: server.key}"))
	addr := s.watch()

	save(t, filepath.Join(dir, "app.yaml"), servers("tls: {cert: later.crt, key: later.key}"))
	s.log.AwaitText(t, "later.crt")
	later := &tls.Config{RootCAs: issue(t, filepath.Join(dir, "later"))}
	s.log.AwaitText(t, "new certificate")
	assert.Equal(t, 200, overTLS(t, addr, later).Get("/").Status)
}

func TestProbesOfATLSPortAreLoggedOnlyForDebugging(t *testing.T) {
	dir, log := t.TempDir(), new(rig.Log)
	issue(t, filepath.Join(dir, "server"))
	s := serviceIn(t, dir, servers("tls: {cert: server.crt, key: server.key}"))
	di.ReplaceType(s.c, slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelDebug})))
	addr := s.listen().String()

	for _, probe := range []func(*net.TCPConn){
		func(conn *net.TCPConn) { _ = conn.Close() },
		func(conn *net.TCPConn) { _, _ = conn.SetLinger(0), conn.Close() },
		func(conn *net.TCPConn) { _, _ = io.WriteString(conn, "PING\r\n") },
		func(conn *net.TCPConn) { _, _ = io.WriteString(conn, "GET / HTTP/1.0\r\n\r\n") },
	} {
		conn, err := net.Dial("tcp", addr)
		require.NoError(t, err)
		probe(conn.(*net.TCPConn))
		log.AwaitText(t, conn.LocalAddr().String()+": ")
		_ = conn.Close()
	}
	assert.Equal(t, 4, strings.Count(log.String(), "level=DEBUG"), log.String())

	_, err := tls.Dial("tcp", addr, new(tls.Config))
	require.Error(t, err)
	log.AwaitText(t, "level=WARN") // a client that distrusts the certificate is news
}
