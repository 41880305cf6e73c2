package middleware

import (
	"net/http"
	"net/http/httputil"
	"reflect"
	"slices"
	"strings"
)

// setByLayers returns those of a header's values that the client didn't send.
// A value is known by its address, which a copied header keeps: a client could
// otherwise pass a layer's value off as its own by sending the same text.
func setByLayers(values, fromClient []string) []string {
	if len(fromClient) == 0 {
		return values
	}
	sent := make(map[uintptr]string, len(fromClient))
	for _, value := range fromClient {
		sent[reflect.ValueOf(value).Pointer()] = value
	}
	return slices.DeleteFunc(slices.Clone(values), func(value string) bool {
		own, ok := sent[reflect.ValueOf(value).Pointer()]
		return ok && own == value
	})
}

// keepLayersHeaders makes sure that the upstream reads what layers have set,
// though the client names it in Connection or spells a twin of it.
func keepLayersHeaders(r *httputil.ProxyRequest, fromClient http.Header) {
	for name, values := range r.In.Header {
		switch {
		case ofTheConnection(name):
		case r.Out.Header[name] == nil:
			setOrDelete(r.Out.Header, name, setByLayers(values, fromClient[name]))
		case strings.Contains(name, "_"):
			// CGI and its heirs read X_User as X-User.
			twin := http.CanonicalHeaderKey(strings.ReplaceAll(name, "_", "-"))
			if len(setByLayers(r.In.Header[twin], fromClient[twin])) > 0 {
				setOrDelete(r.Out.Header, name, setByLayers(values, fromClient[name]))
			}
		}
	}
}

// ofTheConnection reports whether only the transport may set a header.
func ofTheConnection(name string) bool {
	switch name {
	case "Connection", "Proxy-Connection", "Keep-Alive", "Te", "Trailer", "Transfer-Encoding", "Upgrade":
		return true
	}
	return false
}

func setOrDelete(h http.Header, name string, values []string) {
	if len(values) == 0 {
		delete(h, name)
	} else {
		h[name] = values
	}
}

// offerUpgrade passes on the client's first offer that isn't more HTTP. After a
// switch to that, later requests would reach the upstream past every layer.
func offerUpgrade(r *httputil.ProxyRequest) {
	out := r.Out.Header
	delete(out, "Http2-Settings")
	if out["Upgrade"] == nil {
		return
	}
	offers := slices.DeleteFunc(listItems(r.In.Header["Upgrade"]), carriesHTTP)
	if len(offers) > 0 && r.In.ProtoAtLeast(1, 1) {
		out["Upgrade"] = offers[:1]
		return
	}
	delete(out, "Upgrade")
	delete(out, "Connection")
}

func carriesHTTP(protocol string) bool {
	protocol = strings.ToLower(protocol)
	// Some upstreams only search the header for h2c.
	return strings.Contains(protocol, "h2c") ||
		slices.ContainsFunc([]string{"h2", "h3", "http/", "tls/"}, func(start string) bool { return strings.HasPrefix(protocol+"/", start) })
}
