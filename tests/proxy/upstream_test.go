package proxy_test

import (
	"crypto/tls"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/tests/internal/pki"
	"github.com/shallot/shallot/tests/internal/rig"
)

func TestAnHTTPSUpstreamMustProveWhoItIs(t *testing.T) {
	ca, upstream := pki.NewCA(t), unstarted(t, describe)
	upstream.TLS = &tls.Config{Certificates: []tls.Certificate{ca.Issue("app.internal").Certificate}}
	upstream.StartTLS()
	for options, cause := range map[string]string{
		"server_name: app.internal": "unknown authority",
		"ca: " + ca.CertFile:        "cannot validate certificate for 127.0.0.1",
	} {
		g := start(t, to(upstream.URL)+", tls: {"+options+"}")
		reply := g.Get("/up")
		assert.Equal(t, 502, reply.Status)
		assert.NotContains(t, reply.Body, "certificate")
		g.log.AwaitText(t, cause)
	}
	g := start(t, to(upstream.URL)+", tls: {server_name: app.internal, ca: "+ca.CertFile+"}")
	assert.Equal(t, "hello", arrived(t, g.Do("PUT", "/up", strings.NewReader("hello"))).Body)
}

func TestTheProxyShowsItsCurrentClientCertificate(t *testing.T) {
	ca, upstream := pki.NewCA(t), unstarted(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Connection", "close")
		_, _ = io.WriteString(w, r.TLS.PeerCertificates[0].Subject.CommonName)
	})
	upstream.TLS = &tls.Config{
		Certificates: []tls.Certificate{ca.Issue("127.0.0.1").Certificate}, ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: ca.Pool(),
	}
	upstream.StartTLS()
	trusting := to(upstream.URL) + ", tls: {ca: " + ca.CertFile
	assert.Equal(t, 502, start(t, trusting+"}").Get("/up").Status)

	first, second := ca.Issue("first"), ca.Issue("second")
	g := start(t, trusting+", cert: "+first.CertFile+", key: "+first.KeyFile+"}")
	assert.Equal(t, "first", g.Get("/up").Body)
	require.NoError(t, os.Rename(second.CertFile, first.CertFile))
	assert.Equal(t, "first", g.Get("/up").Body, "half of a renewal is no pair")
	g.log.AwaitText(t, "private key does not match")
	require.NoError(t, os.Rename(second.KeyFile, first.KeyFile))
	assert.Equal(t, "second", g.Get("/up").Body)
}

// serveSocket returns the path of a Unix socket that speaks HTTP/1 and h2c.
func serveSocket(t *testing.T, h http.HandlerFunc) string {
	dir, err := os.MkdirTemp("", "up") // a test's own directory can be too long for a socket
	require.NoError(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	s := unstarted(t, h)
	require.NoError(t, s.Listener.Close())
	s.Listener, err = net.Listen("unix", filepath.Join(dir, "a b.sock"))
	require.NoError(t, err)
	s.Start()
	return s.Listener.Addr().String()
}

func TestAnUpstreamOnAUnixSocket(t *testing.T) {
	socket := serveSocket(t, switchToAnything)
	for target, proto := range map[string]string{"unix:" + socket: "HTTP/1.1", "unix://" + socket: "HTTP/1.1", "unix+h2c:" + socket: "HTTP/2.0"} {
		g := start(t, to(target)+", strip_prefix: /up")
		got := arrived(t, g.Do("POST", "/up/a?b", strings.NewReader("hello")))
		assert.Equal(t, []string{proto, "localhost", "/a?b", "hello"}, []string{got.Proto, got.Host, got.Target, got.Body})
		assert.Equal(t, "HTTP/2.0", arrived(t, g.Do("POST", "/up", nil, "Content-Type", "application/grpc")).Proto)
		expectTunnel(t, g, "websocket", "websocket")
	}
}

func TestASocketsPathIsRelativeToTheConfiguration(t *testing.T) {
	dir, name := filepath.Split(serveSocket(t, describe))
	file := filepath.Join(dir, "shallot.yaml")
	require.NoError(t, os.WriteFile(file, []byte(`routes: {http: [{path: /*, handler: {use: proxy, with: {to: "unix:`+name+`"}}}]}`), 0o600))
	cfg, err := config.Load(file)
	require.NoError(t, err)
	c := di.New()
	middleware.Register(c)
	assert.Equal(t, "/a", arrived(t, rig.Serve(t, core.New(cfg, c)).Get("/a")).Target)
}

func TestMistakenUpstreamOptionsAreRefused(t *testing.T) {
	id := pki.NewCA(t)
	cert, key := config.Path(id.CertFile), config.Path(id.KeyFile)
	for want, o := range map[string]middleware.ProxyOptions{
		"h2c://":                          {To: "grpc://app:50051"},
		"want a socket's path":            {To: "unix:"},
		"a port up to 65535":              {To: "h2c://app:99999"},
		"idle_timeout: can't be negative": {To: "http://app", IdleTimeout: -time.Second},
		"tls: only an https:// upstream":  {To: "h2c://app", TLS: middleware.ProxyTLS{CA: cert}},
		"tls.ca: open":                    {To: "https://app", TLS: middleware.ProxyTLS{CA: cert + "x"}},
		"holds no PEM certificate":        {To: "https://app", TLS: middleware.ProxyTLS{CA: key}},
		"give both cert and key":          {To: "https://app", TLS: middleware.ProxyTLS{Cert: cert}},
		"tls.cert and tls.key:":           {To: "https://app", TLS: middleware.ProxyTLS{Cert: key, Key: cert}},
		"tls.server_name: want a host":    {To: "https://app", TLS: middleware.ProxyTLS{ServerName: "app:443"}},
	} {
		assert.ErrorContains(t, o.Validate(), want)
	}
}
