package proxy

import (
	"net/http"
	"net/http/httputil"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/httptext"
)

// keepLayersHeaders makes sure that the upstream reads what layers have set,
// though the client names it in Connection or spells a twin of it.
func keepLayersHeaders(r *httputil.ProxyRequest, req *handler.Request) {
	for name, values := range r.In.Header {
		switch {
		case ofTheConnection(name):
		case r.Out.Header[name] == nil:
			setOrDelete(r.Out.Header, name, setByLayers(req, name, values))
		case strings.Contains(name, "_"):
			// CGI and its heirs read X_User as X-User.
			twin := http.CanonicalHeaderKey(strings.ReplaceAll(name, "_", "-"))
			if r.In.Header[twin] != nil {
				setOrDelete(r.Out.Header, name, setByLayers(req, name, values))
			}
		}
	}
	for _, name := range httptext.Items(r.In.Header["Connection"]) {
		if name = http.CanonicalHeaderKey(name); !ofTheConnection(name) && setOnACopy(r.In.Header, req.Original().Header, name) {
			r.Out.Header[name] = r.In.Header[name]
		}
	}
}

// setOnACopy covers what no record can: a layer has set a header on its own clone
// of the request, and the client has sent the same text and named it in Connection.
// A clone shares its strings, so one that it doesn't share was set. That is a guess,
// but it grants no trust: a client can pass such a header by not naming it.
func setOnACopy(now, sent http.Header, name string) bool {
	remade := func(name string) bool {
		a, b := now.Get(name), sent.Get(name)
		return a == b && reflect.ValueOf(a).Pointer() != reflect.ValueOf(b).Pointer()
	}
	return len(now[name]) == 1 && remade(name) && !remade("Connection")
}

// addVia names this hop, as RFC 9110 asks of a gateway.
func addVia(r *httputil.ProxyRequest, name string) {
	version := strconv.Itoa(r.In.ProtoMajor)
	if r.In.ProtoMajor == 1 {
		version += "." + strconv.Itoa(r.In.ProtoMinor)
	}
	r.Out.Header.Set("Via", strings.Join(append(r.Out.Header["Via"], version+" "+name), ", "))
}

// hopsLeft returns how often the client lets an OPTIONS or TRACE be forwarded.
func hopsLeft(r *http.Request) (hops uint64, limited bool) {
	if r.Method != http.MethodOptions && r.Method != http.MethodTrace {
		return 0, false
	}
	hops, err := strconv.ParseUint(r.Header.Get("Max-Forwards"), 10, 64)
	return hops, err == nil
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
	offers := slices.DeleteFunc(httptext.Items(r.In.Header["Upgrade"]), carriesHTTP)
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
