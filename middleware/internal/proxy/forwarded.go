package proxy

import (
	"net/http"
	"net/http/httputil"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware/internal/address"
)

// isForwarding reports whether a header is a proxy's word on where a request
// came from. Some upstreams read X_Forwarded_For as X-Forwarded-For.
func isForwarding(name string) bool {
	name = strings.ReplaceAll(name, "_", "-")
	const family = "X-Forwarded-"
	return len(name) >= len(family) && strings.EqualFold(name[:len(family)], family) ||
		strings.EqualFold(name, "X-Real-Ip") || strings.EqualFold(name, "Forwarded")
}

// setForwarded writes X-Forwarded-* headers that an upstream can believe. What
// the peer sent survives only if `real-ip` trusts it; what a layer set always does.
func setForwarded(r *httputil.ProxyRequest, req *handler.Request) {
	forwarded, trusted := address.ForwardingKey.Get(req)
	out := r.Out.Header
	for name, values := range r.In.Header {
		if !isForwarding(name) {
			continue
		}
		// Even a trusted peer's addresses begin with the client's own claims.
		addresses := name == "X-Forwarded-For" || name == "X-Real-Ip" || name == "Forwarded"
		if !trusted || addresses || strings.Contains(name, "_") {
			values = setByLayers(req, name, values)
		}
		setOrDelete(out, name, values)
	}

	var hops []string
	for _, hop := range forwarded.Hops {
		hops = append(hops, hop.String())
	}
	if peer := address.ParseIP(r.In.RemoteAddr); peer.IsValid() {
		hops = append(hops, peer.String())
	}
	if hops != nil {
		setDefault(out, "X-Forwarded-For", strings.Join(hops, ", "))
		setDefault(out, "X-Real-Ip", hops[0])
	}
	setDefault(out, "X-Forwarded-Host", r.In.Host)
	if r.In.TLS != nil {
		setDefault(out, "X-Forwarded-Proto", "https")
	} else {
		setDefault(out, "X-Forwarded-Proto", "http")
	}
}

func setDefault(h http.Header, name, value string) {
	if values := h[name]; len(values) == 0 || values[0] == "" {
		h[name] = []string{value}
	}
}

// setForwardedPrefix adds what was stripped to a trusted peer's prefix, and
// returns the two. A layer's own X-Forwarded-Prefix is sent as it is.
func setForwardedPrefix(r *httputil.ProxyRequest, req *handler.Request, stripped string) (prefix string) {
	const name = "X-Forwarded-Prefix"
	values := r.Out.Header[name]
	if len(setByLayers(req, name, values)) > 0 {
		return stripped
	}
	if len(values) == 1 && strings.HasPrefix(values[0], "/") && !strings.ContainsAny(values[0], " ,;?#\\") {
		prefix = strings.TrimRight(values[0], "/")
	}
	if prefix += stripped; stripped != "" {
		r.Out.Header[name] = []string{prefix}
	}
	return prefix
}
