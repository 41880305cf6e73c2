package proxy_test

import (
	"io"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/tests/internal/rig"
)

// switchToAnything accepts whatever upgrade it is offered, and then echoes.
func switchToAnything(w http.ResponseWriter, r *http.Request) {
	if r.Header.Get("Upgrade") == "" {
		describe(w, r)
		return
	}
	conn, rw, err := http.NewResponseController(w).Hijack()
	if err != nil {
		return
	}
	defer func() { _ = conn.Close() }()
	_, _ = io.WriteString(conn, "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: "+r.Header.Get("Upgrade")+"\r\n\r\n")
	_, _ = io.Copy(conn, rw)
}

func offering(protocols string) string {
	return "GET /up HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nHTTP2-Settings: AAMAAABk\r\nUpgrade: " + protocols + "\r\n\r\n"
}

func expectTunnel(t *testing.T, g *gateway, offer, chosen string) {
	t.Helper()
	conn := g.Dial()
	conn.Send(offering(offer))
	reply, _ := conn.Reply()
	require.Equal(t, 101, reply.Status, offer)
	assert.Equal(t, chosen, reply.Header.Get("Upgrade"))
	conn.Send("ping\n")
	line, err := conn.In.ReadString('\n')
	require.NoError(t, err)
	assert.Equal(t, "ping\n", line)
}

func TestAnOfferToGoOnWithHTTPOutOfSightIsDropped(t *testing.T) {
	g := start(t, to(serve(t, switchToAnything).URL))
	for _, offer := range []string{"h2c", "H2C", "h2", "h2c-14", "HTTP/2.0", "http/1.1", "TLS/1.2, HTTP/1.1", ",h2c", "h2c\r\nUpgrade: h2c"} {
		reply := g.raw(offering(offer))
		if assert.Equal(t, 200, reply.Status, offer) {
			assert.NotContains(t, arrived(t, reply).Header, "Http2-Settings")
		}
	}
	expectTunnel(t, g, "h2c, websocket", "websocket")
	expectTunnel(t, g, "websocket, h2c", "websocket")
}

func TestAnHTTP10ClientCannotUpgrade(t *testing.T) {
	g := start(t, to(serve(t, switchToAnything).URL))
	assert.Equal(t, 200, g.raw("GET /up HTTP/1.0\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n").Status)
}

func TestCONNECTOpensNoTunnel(t *testing.T) {
	g := start(t, to(serve(t, describe).URL))
	assert.Equal(t, 405, g.raw("CONNECT /up HTTP/1.1\r\nHost: a\r\n\r\n").Status)
}

func TestUpgradesReachAnHTTP2UpstreamOverHTTP1(t *testing.T) {
	for _, options := range []string{serveTLS(t, switchToAnything), to(h2c(serve(t, switchToAnything)))} {
		g := start(t, options)
		assert.Equal(t, "HTTP/2.0", arrived(t, g.Get("/up")).Proto)
		assert.Equal(t, "HTTP/2.0", arrived(t, g.raw(offering("h2c"))).Proto, "as curl --http2 asks")
		expectTunnel(t, g, "SPDY/3.1", "SPDY/3.1")
		expectTunnel(t, g, "websocket", "websocket")
	}
}

func TestAnUpstreamThatSwitchesToAnotherProtocolIsHungUpOn(t *testing.T) {
	closed := make(chan struct{})
	g := start(t, to(serve(t, func(w http.ResponseWriter, r *http.Request) {
		defer close(closed)
		r.Header.Set("Upgrade", "h2c")
		switchToAnything(w, r)
	}).URL))
	assert.Equal(t, 502, g.raw(offering("websocket")).Status)
	rig.Await(t, closed)
}
