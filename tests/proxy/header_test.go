package proxy_test

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/pipeline"
)

func setting(name, value string) pipeline.MiddlewareInterface {
	return pipeline.MiddlewareFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		return next.Handle(req.WithHeader(name, value))
	})
}

func adapted(before http.HandlerFunc) pipeline.MiddlewareInterface {
	return pipeline.FromMiddleware(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			before(w, r)
			next.ServeHTTP(w, r)
		})
	})
}

func TestAClientCannotRemoveWhatALayerSet(t *testing.T) {
	upstream := to(serve(t, describe).URL)
	for _, name := range []string{"X-User", "Authorization", "Proxy-Authorization", "Forwarded", "X-Forwarded-Proto", "X-Real-Ip"} {
		for kind, layer := range map[string]any{
			"native":   setting(name, "ann"),
			"net/http": adapted(func(_ http.ResponseWriter, r *http.Request) { r.Header.Set(name, "ann") }),
			"built-in": "{use: headers, with: {request: {set: {" + name + ": ann}}}}",
		} {
			g := start(t, upstream, layer)
			for _, own := range [][]string{nil, {name, "bob"}, {name, "ann"}} {
				got := arrived(t, g.Get("/up", append(own, "Connection", "X-Hop, "+strings.ToLower(name), "X-Hop", "1")...)).Header
				assert.Equal(t, []string{"ann"}, got[name], "%s from a %s layer, with the client's %v", name, kind, own)
				assert.NotContains(t, got, "X-Hop")
			}
		}
	}
}

func TestAClientCannotRemoveWhatABuiltInKept(t *testing.T) {
	const parent = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01"
	got := arrived(t, start(t, to(serve(t, describe).URL), "request-id", "tracing").Get("/up",
		"X-Request-Id", "7", "Traceparent", parent, "Connection", "X-Request-Id, Traceparent")).Header
	assert.Equal(t, "7", got.Get("X-Request-Id"))
	assert.Contains(t, got.Get("Traceparent"), parent[:35])
}

func TestAClientCannotSendALayersHeaderUnderAnotherGuise(t *testing.T) {
	g := start(t, to(serve(t, describe).URL), setting("X-User", "ann"))
	got := arrived(t, g.raw("POST /up HTTP/1.1\r\nHost: a\r\nX_User: bob\r\nX_Other: 1\r\nTransfer-Encoding: chunked\r\n"+
		"Trailer: X-User, X-Forwarded-Port, X-Sum\r\n\r\n1\r\na\r\n0\r\nX-User: bob\r\nX-Forwarded-Port: 1\r\nX-Sum: 97\r\n\r\n"))
	assert.NotContains(t, got.Header, "X_user")
	assert.Contains(t, got.Header, "X_other")
	assert.Equal(t, http.Header{"X-Sum": {"97"}}, got.Trailer)
}

func hintThenUntyped(w http.ResponseWriter, r *http.Request) {
	if r.Method == http.MethodGet {
		w.WriteHeader(http.StatusEarlyHints)
	}
	_, _ = io.Copy(io.Discard, r.Body)
	w.Header()["Content-Type"] = nil
	_, _ = io.WriteString(w, "<html>")
}

func TestAnUntypedBodyStaysUntypedAfterA1xx(t *testing.T) {
	g := start(t, to(serve(t, hintThenUntyped).URL))
	assert.NotContains(t, g.Get("/up").Header, "Content-Type")
	assert.NotContains(t, g.Do("POST", "/up", strings.NewReader("x"), "Expect", "100-continue").Header, "Content-Type")
}

func TestALayersResponseHeaderSurvivesA1xx(t *testing.T) {
	g := start(t, to(serve(t, hintThenUntyped).URL), adapted(func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("X-Site", "shop") }))
	assert.Equal(t, []string{"shop"}, g.Get("/up").Header["X-Site"])
}

func TestNo1xxReachesAnHTTP10Client(t *testing.T) {
	reply := start(t, to(serve(t, hintThenUntyped).URL)).raw("GET /up HTTP/1.0\r\n\r\n")
	assert.Equal(t, 200, reply.Status)
	assert.Equal(t, "<html>", reply.Body)
}

func TestAnUpstreamsCookiesKeepTheirOrder(t *testing.T) {
	cookies := []string{"a=; Max-Age=0", "a=1", "a=; Max-Age=0"}
	g := start(t, to(serve(t, func(w http.ResponseWriter, _ *http.Request) { w.Header()["Set-Cookie"] = cookies }).URL), "request-id")
	assert.Equal(t, cookies, g.Get("/up").Header["Set-Cookie"])
}

func TestASizedResponsesTrailersReachAnHTTP1Client(t *testing.T) {
	g := start(t, serveTLS(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Trailer", "X-Sum")
		w.Header().Set("Content-Length", "1")
		_, _ = io.WriteString(w, "a")
		w.Header().Set("X-Sum", "97")
	}))
	stream := g.Open("/up")
	_, err := stream.Rest()
	require.NoError(t, err)
	assert.Equal(t, "97", stream.Trailer.Get("X-Sum"))
}

func cloning(edit func(http.Header)) pipeline.MiddlewareInterface {
	return pipeline.MiddlewareFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		h := req.HTTP().Clone(req.Context())
		edit(h.Header)
		return next.Handle(req.WithHTTP(h))
	})
}

func copyDeeply(h http.Header) {
	for name, values := range h {
		h[name] = nil
		for _, value := range values {
			h.Add(name, strings.Clone(value))
		}
	}
}

func TestALayerMayVouchForTheClientsOwnValue(t *testing.T) {
	upstream := to(serve(t, describe).URL)
	const name = "X-Forwarded-Port"
	for kind, layer := range map[string]pipeline.MiddlewareInterface{
		"native": pipeline.MiddlewareFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
			return next.Handle(req.WithHeader(name, req.HTTP().Header.Get(name)))
		}),
		"net/http": adapted(func(_ http.ResponseWriter, r *http.Request) { r.Header.Set(name, r.Header.Get(name)) }),
	} {
		got := arrived(t, start(t, upstream, layer, cloning(copyDeeply)).Get("/up", name, "8443", "X-Forwarded-Server", "forged")).Header
		assert.Equal(t, []string{"8443"}, got[name], kind)
		assert.NotContains(t, got, "X-Forwarded-Server", kind)
	}
}

func TestCopyingAHeaderDoesNotVouchForIt(t *testing.T) {
	upstream := to(serve(t, describe).URL)
	for kind, layer := range map[string]pipeline.MiddlewareInterface{
		"a clone":              cloning(func(http.Header) {}),
		"a deep copy":          cloning(copyDeeply),
		"a deep copy in place": adapted(func(_ http.ResponseWriter, r *http.Request) { copyDeeply(r.Header) }),
	} {
		got := arrived(t, start(t, upstream, layer).Get("/up", "X-Real-Ip", "6.6.6.6", "X-Forwarded-For", "6.6.6.6", "Forwarded", "for=6.6.6.6",
			"X-Forwarded-Prefix", "/6.6.6.6", "Proxy-Authorization", "6.6.6.6", "Connection", "X-Hop", "X-Hop", "6.6.6.6"))
		assert.NotContains(t, fmt.Sprint(got.Header), "6.6.6.6", kind)
	}
	adding := adapted(func(_ http.ResponseWriter, r *http.Request) { r.Header.Add("X-Forwarded-For", "10.0.0.1") })
	assert.Equal(t, []string{"10.0.0.1"}, arrived(t, start(t, upstream, adding).Get("/up", "X-Forwarded-For", "6.6.6.6")).Header["X-Forwarded-For"])
}

func TestAClientCannotRemoveWhatALayerSetOnAClone(t *testing.T) {
	g := start(t, to(serve(t, describe).URL), cloning(func(h http.Header) { h.Set("X-Role", "guest") }))
	got := arrived(t, g.Get("/up", "X-Role", "guest", "X_Role", "admin", "X-Hop", "1", "Connection", "X-Role, X-Hop")).Header
	assert.NotContains(t, got, "X_role")
	assert.Equal(t, []string{"guest"}, got["X-Role"])
	assert.NotContains(t, got, "X-Hop")
}

func TestUpgradeAndTEStayOnTheConnectionList(t *testing.T) {
	seen := make(chan string, 1)
	g := start(t, to(serve(t, describe).URL), `{use: headers, with: {request: {set: {Upgrade: x, TE: trailers, X-User: ann}}}}`,
		adapted(func(_ http.ResponseWriter, r *http.Request) { seen <- r.Header.Get("Connection") }))
	g.Get("/up", "Connection", "upgrade, TE, x-user")
	assert.Equal(t, "upgrade, TE", <-seen)
}

func TestViaIsSentOnlyIfAskedFor(t *testing.T) {
	upstream := to(serve(t, describe).URL)
	for option, want := range map[string]string{"": "1.0 first", ", via: false": "1.0 first", ", via: true": "1.0 first, 1.1 shallot", ", via: edge": "1.0 first, 1.1 edge"} {
		assert.Equal(t, []string{want}, arrived(t, start(t, upstream+option).Get("/up", "Via", "1.0 first")).Header["Via"])
	}
	assert.Equal(t, "2 edge", arrived(t, overHTTP2(t, start(t, upstream+", via: edge").URL).Get("/up")).Header.Get("Via"))
	assert.ErrorContains(t, middleware.ProxyOptions{To: "http://a", Via: "my proxy"}.Validate(), "via: want one word")
}

func TestMaxForwardsIsObeyed(t *testing.T) {
	g := start(t, to(serve(t, describe).URL))
	last := g.Do("OPTIONS", "/up", nil, "Max-Forwards", "0")
	assert.Equal(t, []any{200, ""}, []any{last.Status, last.Body})
	assert.Contains(t, last.Header.Get("Allow"), "GET")
	assert.Equal(t, 405, g.Do("TRACE", "/up", nil, "Max-Forwards", "0").Status)
	for method, want := range map[string]string{"OPTIONS": "2", "TRACE": "2", "GET": "3"} {
		assert.Equal(t, want, arrived(t, g.Do(method, "/up", nil, "Max-Forwards", "3")).Header.Get("Max-Forwards"))
	}
}
