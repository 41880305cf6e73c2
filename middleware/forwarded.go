package middleware

import (
	"net/http/httputil"
	"slices"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/chain"
)

// setForwarded writes X-Forwarded-* headers that an upstream can believe. What
// the peer sent survives only if [RealIP] trusts it; what a layer set always does.
func setForwarded(r *httputil.ProxyRequest) {
	req, _ := handler.FromContext(r.In.Context())
	forwarded, trusted := forwardingKey.Get(req)
	arrived := chain.ExchangeOf(req).First().HTTP().Header
	out := r.Out.Header
	for name, values := range r.In.Header {
		// Some upstreams read X_Forwarded_For as the same header.
		canonical := strings.ToLower(strings.ReplaceAll(name, "_", "-"))
		if !strings.HasPrefix(canonical, "x-forwarded-") && canonical != "x-real-ip" {
			continue
		}
		if !trusted || strings.Contains(name, "_") {
			values = slices.DeleteFunc(slices.Clone(values), func(v string) bool { return slices.Contains(arrived[name], v) })
		}
		if out[name] = values; len(values) == 0 {
			delete(out, name)
		}
	}

	var hops []string
	for _, hop := range append(slices.Clip(forwarded.hops), parseAddress(r.In.RemoteAddr)) {
		if hop.IsValid() {
			hops = append(hops, hop.String())
		}
	}
	out.Del("X-Forwarded-For")
	out.Del("X-Real-Ip")
	if hops != nil {
		out.Set("X-Forwarded-For", strings.Join(hops, ", "))
		out.Set("X-Real-Ip", hops[0])
	}
	if out.Get("X-Forwarded-Host") == "" {
		out.Set("X-Forwarded-Host", r.In.Host)
	}
	if out.Get("X-Forwarded-Proto") == "" {
		scheme := "http"
		if r.In.TLS != nil {
			scheme = "https"
		}
		out.Set("X-Forwarded-Proto", scheme)
	}
}
