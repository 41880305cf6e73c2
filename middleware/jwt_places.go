package middleware

import (
	"cmp"
	"maps"
	"net/http"
	"net/url"
	"strings"

	"github.com/shallot/shallot/handler"
)

// tokenPlaces says where in a request a token may be.
type tokenPlaces struct {
	header, scheme, cookie, query string
	bare                          bool // the header may leave out the scheme
}

func placesOf(o JWTOptions) tokenPlaces {
	return tokenPlaces{
		header: http.CanonicalHeaderKey(cmp.Or(o.Header, "Authorization")), scheme: cmp.Or(o.Scheme, "Bearer"),
		cookie: o.Cookie, query: o.Query, bare: o.Header != "" && o.Scheme == "",
	}
}

// takenKey has the tokens that were taken out of the query, by parameter, for a
// second jwt further in.
var takenKey = handler.NewKey[map[string]string]("query tokens")

// take returns the first token that it finds, or "", and the request without the
// query's token, which an inner layer or an upstream would log with the URL.
func (p tokenPlaces) take(req *handler.Request) (_ *handler.Request, token string, inQuery bool) {
	token = p.inHeader(req.HTTP().Header)
	if token == "" && p.cookie != "" {
		if cookie, err := req.HTTP().Cookie(p.cookie); err == nil {
			token = cookie.Value
		}
	}
	if p.query == "" {
		return req, token, false
	}
	req = takeParameter(req, p.query)
	if taken, _ := takenKey.Get(req); token == "" && taken[p.query] != "" {
		token, inQuery = taken[p.query], true
		req.StageHeader("Cache-Control", "private") // in case an outer layer sends another response
	}
	return req, token, inQuery
}

func (p tokenPlaces) inHeader(header http.Header) string {
	values := header[p.header]
	if len(values) == 0 {
		return ""
	}
	switch first, rest, spaced := strings.Cut(values[0], " "); {
	case strings.EqualFold(first, p.scheme):
		return strings.TrimSpace(rest)
	case p.bare && !spaced:
		return first
	}
	return ""
}

// takeParameter moves a parameter from the query to takenKey. The other
// parameters keep their order and spelling.
func takeParameter(req *handler.Request, name string) *handler.Request {
	var kept []string
	token, found := "", false
	for pair := range strings.SplitSeq(req.HTTP().URL.RawQuery, "&") {
		key, value, _ := strings.Cut(pair, "=")
		if key, _ = url.QueryUnescape(key); key != name {
			kept = append(kept, pair)
			continue
		}
		if decoded, err := url.QueryUnescape(value); err == nil {
			value = decoded
		}
		token, found = cmp.Or(token, value), true
	}
	if !found {
		return req
	}
	inner, address := *req.HTTP(), *req.HTTP().URL
	address.RawQuery = strings.Join(kept, "&")
	inner.URL, inner.Form = &address, maps.Clone(inner.Form)
	delete(inner.Form, name)
	if inner.RequestURI, _, _ = strings.Cut(inner.RequestURI, "?"); address.RawQuery != "" {
		inner.RequestURI += "?" + address.RawQuery
	}
	taken := map[string]string{}
	earlier, _ := takenKey.Get(req)
	maps.Copy(taken, earlier)
	taken[name] = token
	return takenKey.Set(req.WithHTTP(&inner), taken)
}
