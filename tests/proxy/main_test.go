// Package proxy_test sends real traffic through the handler `proxy`.
package proxy_test

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/trace"
	"go.opentelemetry.io/otel/trace/noop"
	"go.uber.org/goleak"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/middleware/otel"
	"github.com/shallot/shallot/middleware/prometheus"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/pki"
	"github.com/shallot/shallot/tests/internal/rig"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// gateway is an App whose routes /up/* and /bare/* lead to one proxy. It speaks
// HTTP/1 and h2c.
type gateway struct {
	*rig.Server
	log *rig.Log
}

// start takes the proxy's options, and global layers as YAML entries or Go values.
func start(t testing.TB, options string, layers ...any) *gateway {
	t.Helper()
	c := di.New()
	middleware.Register(c)
	prometheus.Register(c)
	otel.Register(c)
	c.Provide(func() trace.TracerProvider { return noop.NewTracerProvider() })
	var entries []string
	var values []core.Option
	for _, layer := range layers {
		if value, ok := layer.(pipeline.MiddlewareInterface); ok {
			values = append(values, core.UseValue(value))
		} else {
			entries = append(entries, layer.(string))
		}
	}
	log := rig.NewLog(c)
	app := core.New(rig.Config(t, `
servers: {http: {addr: "127.0.0.1:0", max_body: 64MiB}}
dependencies: {upstream: {use: proxy, with: {`+options+`}}}
middlewares: {http: [`+strings.Join(entries, ", ")+`]}
routes: {http: [{path: /up/*, handler: upstream}, {path: /bare/*, handler: upstream}]}
`), c)
	app.Router("http").Use(values...)
	h, err := app.Handler("http")
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, app.Shutdown(context.Background())) })
	return &gateway{rig.At(t, serve(t, h.ServeHTTP).URL), log}
}

func to(url string) string { return `to: "` + url + `"` }

func unstarted(t testing.TB, h http.HandlerFunc) *httptest.Server {
	s := httptest.NewUnstartedServer(h)
	s.Config.ErrorLog = log.New(io.Discard, "", 0)
	s.Config.Protocols = new(http.Protocols)
	s.Config.Protocols.SetHTTP1(true)
	s.Config.Protocols.SetHTTP2(true)
	s.Config.Protocols.SetUnencryptedHTTP2(true)
	t.Cleanup(s.Close)
	return s
}

// serve speaks HTTP/1 and h2c.
func serve(t testing.TB, h http.HandlerFunc) *httptest.Server {
	s := unstarted(t, h)
	s.Start()
	return s
}

// serveTLS speaks HTTP/1 and HTTP/2, and returns the options of a proxy that trusts it.
func serveTLS(t testing.TB, h http.HandlerFunc) (options string) {
	ca, s := pki.NewCA(t), unstarted(t, h)
	s.TLS = &tls.Config{Certificates: []tls.Certificate{ca.Issue("127.0.0.1").Certificate}, NextProtos: []string{"h2", "http/1.1"}}
	s.StartTLS()
	return to(s.URL) + ", tls: {ca: " + ca.CertFile + "}"
}

func h2c(s *httptest.Server) string { return "h2c://" + s.Listener.Addr().String() }

// overHTTP2 returns a client of url that speaks only h2c.
func overHTTP2(t testing.TB, url string) *rig.Server {
	s := rig.At(t, url)
	protocols := new(http.Protocols)
	protocols.SetUnencryptedHTTP2(true)
	s.Client.Transport.(*http.Transport).Protocols = protocols
	return s
}

// arrival is a request as an upstream got it.
type arrival struct {
	Proto, Target, Host, Body string
	Header, Trailer           http.Header
}

func describe(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	_ = json.NewEncoder(w).Encode(arrival{r.Proto, r.RequestURI, r.Host, string(body), r.Header, r.Trailer})
}

func arrived(t *testing.T, reply rig.Reply) (got arrival) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(reply.Body), &got), reply.Body)
	require.Equal(t, 200, reply.Status, reply.Body)
	return got
}

// raw sends text as it is, and returns the first response.
func (g *gateway) raw(text string) rig.Reply {
	conn := g.Dial()
	conn.Send(text)
	reply, _ := conn.Reply()
	return reply
}
