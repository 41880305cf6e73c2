package builtins_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/tests/internal/browser"
	"github.com/shallot/shallot/tests/internal/rig"
)

const (
	site        = "https://app.example.com"
	allowOrigin = "Access-Control-Allow-Origin"
)

func preflight(s *rig.Server, path, origin, method string, more ...string) rig.Reply {
	return s.Do("OPTIONS", path, nil, append(more, "Origin", origin, "Access-Control-Request-Method", method)...)
}

func TestCORSByDefaultAllowsAnyOriginWithoutCredentials(t *testing.T) {
	s := start(t, global("cors"))
	for _, reply := range []rig.Reply{
		s.Get("/ok", "Origin", site),
		preflight(s.Server, "/echo", site, "DELETE", "Access-Control-Request-Headers", "authorization"),
	} {
		assert.Equal(t, "*", reply.Header.Get(allowOrigin))
		assert.NotContains(t, reply.Header, "Access-Control-Allow-Credentials")
	}
}

func TestAPreflightToAGroupNeedsNoOptionsRoute(t *testing.T) {
	s := start(t, `
routes:
  http:
    - prefix: /api
      middleware:
        - {use: cors, with: {origins: "https://*.example.com", methods: [put], headers: [X-B, X-A], max_age: 10m}}
        - `+basicAuth(t)+`
      routes: [{method: [PUT, DELETE], path: /thing, handler: echo}]`)
	reply := preflight(s.Server, "/api/thing", site, "PUT", "Access-Control-Request-Headers", "X-B, X-A")
	assert.Equal(t, 204, reply.Status)
	assert.Equal(t, site, reply.Header.Get(allowOrigin))
	assert.Equal(t, "PUT", reply.Header.Get("Access-Control-Allow-Methods"))
	assert.Equal(t, "x-a,x-b", reply.Header.Get("Access-Control-Allow-Headers"))
	assert.Equal(t, "600", reply.Header.Get("Access-Control-Max-Age"))

	for what, refused := range map[string]rig.Reply{
		"origin": preflight(s.Server, "/api/thing", "https://badexample.com", "PUT"),
		"method": preflight(s.Server, "/api/thing", site, "DELETE"),
		"header": preflight(s.Server, "/api/thing", site, "PUT", "Access-Control-Request-Headers", "x-c"),
	} {
		assert.NotContains(t, refused.Header, allowOrigin, what)
	}
}

func TestCORSCanAllowAnyPortOfOneHost(t *testing.T) {
	s := start(t, global(`{use: cors, with: {origins: "http://localhost:*"}}`))
	assert.Equal(t, "http://localhost:5173", s.Get("/ok", "Origin", "http://localhost:5173").Header.Get(allowOrigin))
	assert.NotContains(t, s.Get("/ok", "Origin", "http://localhost.example.com:5173").Header, allowOrigin)
}

func TestCORSHeadersAreOnEveryOutcome(t *testing.T) {
	const options = `use: cors, with: {origins: "` + site + `"}`
	for as, yaml := range map[string]string{
		"middleware":    global("{" + options + "}"),
		"before_serve":  "hooks: {http: [{event: before_serve, match: /*, " + options + "}]}",
		"before_output": "hooks: {http: [{event: before_output, match: /*, " + options + "}]}",
	} {
		t.Run(as, func(t *testing.T) {
			s := start(t, yaml, route("GET", "/events", events(nil)))
			for path, status := range map[string]int{"/ok": 200, "/fail": 500, "/panic": 500, "/missing": 404, "/events": 200, "//ok": 308} {
				reply := open(t, s.Server, path, "Origin", site)
				assert.Equal(t, status, reply.status, path)
				assert.Equal(t, []string{site}, reply.header[allowOrigin], path)
				assert.Contains(t, reply.header["Vary"], "Origin", path)
			}
			reply := preflight(s.Server, "/ok", site, "POST")
			assert.Equal(t, 204, reply.Status)
			assert.Equal(t, site, reply.Header.Get(allowOrigin))
			assert.Equal(t, 405, s.Do("OPTIONS", "/ok", nil).Status, "an OPTIONS request that is no preflight")
		})
	}
}

func TestABrowserObeysCORSAndCSRF(t *testing.T) {
	page := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = w.Write([]byte("<!doctype html><title>page</title>"))
	})
	friend, stranger := rig.ServeHandler(t, page).URL, rig.ServeHandler(t, page).URL
	var changes atomic.Int32
	api := start(t, global("request-id",
		`{use: cors, with: {origins: "`+friend+`", credentials: true, expose: X-Request-Id}}`,
		`{use: csrf, with: {origins: "`+friend+`"}}`),
		route("POST", "/login", answer(handler.Text(200, "in").WithCookie(&http.Cookie{Name: "session", Value: "s1"}))),
		route("PUT,POST", "/change", func(req *handler.Request) (handler.Response, error) {
			changes.Add(1)
			return handler.Text(200, "cookie:"+req.HTTP().Header.Get("Cookie")), nil
		}))

	ctx := browser.New(t)
	fetch := func(path, init string) string {
		script := fmt.Sprintf(`fetch(%q, %s).then(
			async r => [r.status, r.headers.has("X-Request-Id"), await r.text()].join(" "), e => e.name)`, api.URL+path, init)
		result, err := chromedp.Run(ctx, chromedp.Evaluate[string](script, chromedp.EvalAwaitPromise))
		require.NoError(t, err)
		return result
	}

	require.NoError(t, chromedp.Do(ctx, chromedp.Navigate(friend)))
	assert.Equal(t, "200 true ok", fetch("/ok", "{}"))
	assert.Equal(t, "200 true in", fetch("/login", `{method: "POST", credentials: "include"}`))
	assert.Equal(t, "200 true cookie:session=s1", fetch("/change", `{method: "PUT", credentials: "include", headers: {"X-Custom": "1"}}`))
	assert.Equal(t, "200 true cookie:", fetch("/change", `{method: "PUT"}`))
	for _, path := range []string{"/fail", "/panic"} {
		got := fetch(path, `{credentials: "include"}`)
		assert.True(t, strings.HasPrefix(got, `500 true {"title":"Internal Server Error"`), got)
	}

	require.NoError(t, chromedp.Do(ctx, chromedp.Navigate(stranger)))
	assert.Equal(t, "TypeError", fetch("/ok", "{}"))
	assert.Equal(t, "TypeError", fetch("/change", `{method: "PUT", credentials: "include"}`))
	assert.Equal(t, "TypeError", fetch("/change", `{method: "POST", credentials: "include"}`)) // needs no preflight
	assert.EqualValues(t, 2, changes.Load(), "only the friend's requests reach the handler")
}

func TestCSRFRefusesOnlyUnsafeCrossOriginRequests(t *testing.T) {
	s := start(t, global(`{use: csrf, with: {origins: "`+site+`"}}`))
	assert.Equal(t, 403, s.Do("POST", "/ok", nil, "Sec-Fetch-Site", "cross-site").Status)
	assert.Equal(t, 403, s.Do("POST", "/ok", nil, "Origin", "https://other.example.com").Status)
	assert.Equal(t, 200, s.Do("POST", "/ok", nil, "Sec-Fetch-Site", "cross-site", "Origin", site).Status)
	assert.Equal(t, 200, s.Do("POST", "/ok", nil, "Sec-Fetch-Site", "same-origin").Status)
	assert.Equal(t, 200, s.Do("POST", "/ok", nil).Status)
	assert.Equal(t, 200, s.Get("/ok", "Sec-Fetch-Site", "cross-site").Status)
}
