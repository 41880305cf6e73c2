package token

import (
	"cmp"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/httptext"
)

// Places says where in a request a token may be.
type Places struct {
	Header, Scheme, Cookie, Query string
	Bare                          bool // the header may leave out the scheme
}

// takenKey has the tokens that were taken out of the query, by parameter, for a
// second jwt further in.
var takenKey = handler.NewKey[map[string]string]("query tokens")

// Take returns the first token that it finds, or "", and the request without the
// query's token, which an inner layer or an upstream would log with the URL.
func (p Places) Take(req *handler.Request) (_ *handler.Request, token string, inQuery bool) {
	token = p.inHeader(req.HTTP().Header)
	if token == "" && p.Cookie != "" {
		if cookie, err := req.HTTP().Cookie(p.Cookie); err == nil {
			token = cookie.Value
		}
	}
	if p.Query == "" {
		return req, token, false
	}
	req = takeParameter(req, p.Query)
	if taken, _ := takenKey.Get(req); token == "" && taken[p.Query] != "" {
		token, inQuery = taken[p.Query], true
		req.StageHeader("Cache-Control", "private") // in case an outer layer sends another response
	}
	return req, token, inQuery
}

func (p Places) inHeader(header http.Header) string {
	values := header[p.Header]
	if len(values) == 0 {
		return ""
	}
	switch first, rest, spaced := strings.Cut(values[0], " "); {
	case strings.EqualFold(first, p.Scheme):
		return strings.TrimSpace(rest)
	case p.Bare && !spaced:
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

// KeptPrivate keeps shared caches from storing a response, as RFC 6750 asks when
// the token is in the URL.
func KeptPrivate(res handler.Response) handler.Response {
	directives := httptext.Items(res.Headers()["Cache-Control"])
	if slices.ContainsFunc(directives, func(d string) bool { return strings.EqualFold(d, "private") || strings.EqualFold(d, "no-store") }) {
		return res
	}
	directives = slices.DeleteFunc(directives, func(d string) bool {
		return strings.EqualFold(d, "public") || strings.HasPrefix(strings.ToLower(d), "s-maxage=")
	})
	return res.WithHeader("Cache-Control", strings.Join(slices.Insert(directives, 0, "private"), ", "))
}
