package lifecycle

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

// issue writes a self-signed name.crt and name.key, and returns a pool that trusts it.
func issue(t *testing.T, name string) *x509.CertPool {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	template := &x509.Certificate{
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key)
	require.NoError(t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	require.NoError(t, err)
	cert := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
	save(t, name+".crt", string(cert))
	save(t, name+".key", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})))
	pool := x509.NewCertPool()
	require.True(t, pool.AppendCertsFromPEM(cert))
	return pool
}

// serviceIn loads yaml from a file in dir, so that its paths are relative to dir.
func serviceIn(t *testing.T, dir, yaml string) *service {
	save(t, filepath.Join(dir, "app.yaml"), yaml)
	cfg, err := config.Load(filepath.Join(dir, "app.yaml"))
	require.NoError(t, err)
	s := serviceOf(t, cfg)
	s.Get("/", handler.Func(func(req *handler.Request) (handler.Response, error) {
		return handler.Text(200, req.HTTP().Proto), nil
	}))
	return s
}

func transportOf(server *rig.Server) *http.Transport {
	return server.Client.Transport.(*http.Transport)
}

func overTLS(t *testing.T, addr net.Addr, config *tls.Config) *rig.Server {
	server := rig.At(t, "https://"+addr.String())
	transportOf(server).TLSClientConfig, transportOf(server).ForceAttemptHTTP2 = config, true
	return server
}

func overH2C(t *testing.T, url string) *rig.Server {
	server := rig.At(t, url)
	transportOf(server).Protocols = new(http.Protocols)
	transportOf(server).Protocols.SetUnencryptedHTTP2(true)
	return server
}

func TestTLSOffersHTTP2UnlessTurnedOff(t *testing.T) {
	for keys, protocol := range map[string]string{"": "HTTP/2.0", "http2: false": "HTTP/1.1"} {
		dir := t.TempDir()
		trust := issue(t, filepath.Join(dir, "server"))
		addr := serviceIn(t, dir, servers("tls: {cert: server.crt, key: server.key}, "+keys)).listen()
		assert.Equal(t, protocol, overTLS(t, addr, &tls.Config{RootCAs: trust}).Get("/").Body)

		_, err := tls.Dial("tcp", addr.String(), &tls.Config{RootCAs: trust, MinVersion: tls.VersionTLS10, MaxVersion: tls.VersionTLS11})
		assert.ErrorContains(t, err, "protocol version")
	}
}

func TestAClientCARequiresACertificate(t *testing.T) {
	dir := t.TempDir()
	trust := issue(t, filepath.Join(dir, "server"))
	as := func(name string) *tls.Config {
		name = filepath.Join(dir, name)
		issue(t, name)
		cert, err := tls.LoadX509KeyPair(name+".crt", name+".key")
		require.NoError(t, err)
		return &tls.Config{RootCAs: trust, Certificates: []tls.Certificate{cert}}
	}
	known, stranger := as("known"), as("stranger")
	addr := serviceIn(t, dir, servers("tls: {cert: server.crt, key: server.key, client_ca: known.crt}")).listen()

	assert.Equal(t, 200, overTLS(t, addr, known).Get("/").Status)
	for _, config := range []*tls.Config{stranger, {RootCAs: trust}} {
		server := overTLS(t, addr, config)
		_, err := fetch(server.Client, server.URL)
		assert.Error(t, err)
	}
}

func TestAReloadRenewsTheCertificate(t *testing.T) {
	dir := t.TempDir()
	name := filepath.Join(dir, "server")
	issue(t, name)
	s := serviceIn(t, dir, servers("tls: {cert: server.crt, key: server.key}"))
	addr := s.listen()

	renewed := &tls.Config{RootCAs: issue(t, name)}
	_, err := tls.Dial("tcp", addr.String(), renewed)
	require.Error(t, err)
	require.NoError(t, s.app.Reload(nil))
	assert.Equal(t, 200, overTLS(t, addr, renewed).Get("/").Status)

	save(t, name+".key", "half written")
	assert.ErrorContains(t, s.app.Reload(nil), "tls")
	assert.Equal(t, 200, overTLS(t, addr, renewed).Get("/").Status)
}

func TestH2CIsAcceptedOnlyWhenAskedFor(t *testing.T) {
	server := serviceIn(t, t.TempDir(), servers("h2c: true")).run()
	assert.Equal(t, "HTTP/2.0", overH2C(t, server.URL).Get("/").Body)
	assert.Equal(t, "HTTP/1.1", server.Get("/").Body)

	server = overH2C(t, serviceIn(t, t.TempDir(), servers("")).run().URL)
	_, err := fetch(server.Client, server.URL)
	assert.Error(t, err)
}

func TestHeadOverHTTP2CompletesWithoutAnError(t *testing.T) {
	s, completed := newService(t, servers("h2c: true")), make(chan handler.Completion, 1)
	s.Get("/observed", handler.Func(func(req *handler.Request) (handler.Response, error) {
		req.OnComplete(func(c handler.Completion) { completed <- c })
		return handler.Text(200, "body"), nil
	}))
	server := overH2C(t, s.run().URL)
	for range 20 {
		assert.Equal(t, 200, server.Do("HEAD", "/observed", nil).Status)
		require.NoError(t, (<-completed).Err)
	}
}

func TestHTTP2CarriesTrailersAndAborts(t *testing.T) {
	s := newService(t, servers("h2c: true"))
	s.Get("/{ending}", pipeline.FromHandler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _, err := http.NewResponseController(w).Hijack()
		assert.ErrorIs(t, err, http.ErrNotSupported)
		w.(http.Flusher).Flush()
		if r.PathValue("ending") == "abort" {
			panic(http.ErrAbortHandler)
		}
		w.Header().Set(http.TrailerPrefix+"Grpc-Status", "0")
	})))
	server := overH2C(t, s.run().URL)

	stream := server.Open("/trailer")
	_, err := stream.Rest()
	require.NoError(t, err)
	assert.Equal(t, "0", stream.Trailer.Get("Grpc-Status"))
	_, err = fetch(server.Client, server.URL+"/abort")
	assert.ErrorContains(t, err, "INTERNAL_ERROR")
}

// shortDir returns a directory whose path leaves room for a socket's name.
func shortDir(t *testing.T) string {
	dir, err := os.MkdirTemp("", "sock")
	require.NoError(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

func TestAUnixSocketReplacesAStaleOneAndIsRemoved(t *testing.T) {
	const yaml = `servers: {http: {addr: "unix:app.sock"}}`
	dir := shortDir(t)
	socket := filepath.Join(dir, "app.sock")
	stale, err := net.ListenUnix("unix", &net.UnixAddr{Name: socket})
	require.NoError(t, err)
	stale.SetUnlinkOnClose(false)
	require.NoError(t, stale.Close())

	s := serviceIn(t, dir, yaml)
	assert.Equal(t, socket, s.listen().String())
	assert.ErrorContains(t, serviceIn(t, dir, yaml).app.Run(rig.Context(t)), "address already in use", "a live socket is left alone")
	server := rig.At(t, "http://socket.invalid")
	transportOf(server).DialContext = func(context.Context, string, string) (net.Conn, error) { return net.Dial("unix", socket) }
	assert.Equal(t, 200, server.Get("/").Status)

	s.stop()
	s.wait()
	assert.NoFileExists(t, socket)
}

func TestAFileInASocketsPlaceIsKept(t *testing.T) {
	dir := shortDir(t)
	save(t, filepath.Join(dir, "data"), "precious")
	err := serviceIn(t, dir, `servers: {http: {addr: "unix:data"}}`).app.Run(rig.Context(t))
	assert.ErrorContains(t, err, "is not a socket")
	assert.FileExists(t, filepath.Join(dir, "data"))
}

func TestIfOneServerCannotListenNoneDoes(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { _ = taken.Close() }()
	dir := shortDir(t)
	s := serviceIn(t, dir, `
servers: {http: {addr: "unix:app.sock"}, admin: {addr: "`+taken.Addr().String()+`"}}
middlewares: {http: [{use: tag, with: {name: a}}]}`)
	tags := registerTags(s)

	err = s.app.Run(rig.Context(t))
	assert.ErrorContains(t, err, `server "admin": can't listen on `+taken.Addr().String())
	assert.NoFileExists(t, filepath.Join(dir, "app.sock"))
	assert.Equal(t, "+a -a", tags.history())
}
