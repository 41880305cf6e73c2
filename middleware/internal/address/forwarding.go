package address

import (
	"cmp"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/shallot/shallot/handler"
)

// Forwarding is what a trusted peer has said of a request.
type Forwarding struct {
	Asked url.URL      // the scheme and host
	Hops  []netip.Addr // the client, then each trusted proxy but the peer
}

// ForwardingKey is set by `real-ip`, and only for a peer that it trusts.
var ForwardingKey = handler.NewKey[Forwarding]("forwarding")

// Asked returns the scheme and host that the client asked for, by the word of
// the X-Forwarded-* headers.
func Asked(h *http.Request) url.URL {
	asked := url.URL{Scheme: "http", Host: h.Host}
	if h.TLS != nil {
		asked.Scheme = "https"
	}
	first := func(name string) string {
		item, _, _ := strings.Cut(h.Header.Get(name), ",")
		return strings.TrimSpace(item)
	}
	switch strings.ToLower(first("X-Forwarded-Proto")) {
	case "https", "wss":
		asked.Scheme = "https"
	case "http", "ws":
		asked.Scheme = "http"
	}
	asked.Host = cmp.Or(first("X-Forwarded-Host"), asked.Host)
	if port := first("X-Forwarded-Port"); port != "" {
		asked.Host = net.JoinHostPort(asked.Hostname(), port)
	}
	return asked
}

// ParseIP reads an address with or without a port, in the one form that
// compares equal however it was written.
func ParseIP(text string) netip.Addr {
	if withPort, err := netip.ParseAddrPort(text); err == nil {
		return withPort.Addr().Unmap().WithZone("")
	}
	addr, _ := netip.ParseAddr(strings.TrimSuffix(strings.TrimPrefix(text, "["), "]"))
	return addr.Unmap().WithZone("")
}
