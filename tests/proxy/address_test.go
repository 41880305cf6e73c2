package proxy_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestNoSlashIsAddedWhereThePrefixIsTheWholePath(t *testing.T) {
	upstream := serve(t, describe).URL
	for base, targets := range map[string]map[string]string{
		"/graphql":   {"/up?x=1": "/graphql?x=1", "/up/": "/graphql/", "/up/a": "/graphql/a", "/bare": "/graphql/bare"},
		"/v1/":       {"/up": "/v1/", "/up/": "/v1/", "/up/a": "/v1/a"},
		"":           {"/up": "/", "/up?": "/?", "/up/a/": "/a/"},
		"/a%2Fb?k=1": {"/up": "/a%2Fb?k=1", "/up/c%2Fd?x=2": "/a%2Fb/c%2Fd?k=1&x=2"},
	} {
		g := start(t, to(upstream+base)+", strip_prefix: /up")
		for sent, want := range targets {
			assert.Equal(t, want, arrived(t, g.Get(sent)).Target, "%s to %s", sent, base)
		}
	}
}

const trustLoopback = "{use: real-ip, with: {trusted: 127.0.0.1}}"

func TestTheUpstreamLearnsThePrefixThatWasStripped(t *testing.T) {
	options := to(serve(t, describe).URL) + ", strip_prefix: /up/"
	prefix := func(g *gateway, path string) []string {
		return arrived(t, g.Get(path, "X-Forwarded-Prefix", "/outer")).Header["X-Forwarded-Prefix"]
	}
	assert.Equal(t, []string{"/up"}, prefix(start(t, options), "/up/a"))
	assert.Empty(t, prefix(start(t, options), "/bare/a"))
	assert.Equal(t, []string{"/outer/up"}, prefix(start(t, options, trustLoopback), "/up/a"))
	assert.Equal(t, []string{"/own"}, prefix(start(t, options, setting("X-Forwarded-Prefix", "/own")), "/up/a"))
}

// reflectHeader sends the value of X-Value, with SELF for its own address, in the header that X-Name names.
func reflectHeader(w http.ResponseWriter, r *http.Request) {
	self := r.Context().Value(http.LocalAddrContextKey).(interface{ String() string }).String()
	w.Header().Set(r.Header.Get("X-Name"), strings.ReplaceAll(r.Header.Get("X-Value"), "SELF", self))
	w.WriteHeader(http.StatusFound)
}

func (g *gateway) mapped(name, value string, headers ...string) string {
	return g.Get("/up/a", append(headers, "Host", "shop.example.com", "X-Name", name, "X-Value", value)...).Header.Get(name)
}

func TestARedirectToTheUpstreamsAddressLeadsToThePublicOne(t *testing.T) {
	upstream := serve(t, reflectHeader)
	options := to(upstream.URL+"/v1") + ", strip_prefix: /up"
	g := start(t, options)
	for sent, want := range map[string]string{
		"http://SELF/v1/a%2Fb?next=%2F#top": "http://shop.example.com/up/a%2Fb?next=%2F#top",
		"HTTP://SELF/v1":                    "http://shop.example.com/up",
		"//SELF/v1/?a":                      "http://shop.example.com/up/?a",
		"http://SELF/v10":                   upstream.URL + "/v10",
		"http://127.0.0.1:1/v1/a":           "http://127.0.0.1:1/v1/a",
		"https://id.example.com/v1/a":       "https://id.example.com/v1/a",
		"/v1/login":                         "/v1/login",
		"login":                             "login",
	} {
		assert.Equal(t, want, g.mapped("Location", sent), sent)
	}
	assert.Equal(t, "http://shop.example.com/up/a", g.mapped("Content-Location", "http://SELF/v1/a"))
	assert.Equal(t, "5; URL=http://shop.example.com/up/a", g.mapped("Refresh", "5; URL=http://SELF/v1/a"))
	assert.Equal(t, "a=1; Path=/v1", g.mapped("Set-Cookie", "a=1; Path=/v1"))

	outer := []string{"X-Forwarded-Proto", "https", "X-Forwarded-Host", "www.example.com", "X-Forwarded-Prefix", "/outer"}
	assert.Equal(t, "http://shop.example.com/up/a", g.mapped("Location", "http://SELF/v1/a", outer...))
	assert.Equal(t, "https://www.example.com/outer/up/a", start(t, options, trustLoopback).mapped("Location", "https://SELF/v1/a", outer...))
	for port, want := range map[string]string{"443": "https://shop.example.com/up/a", "8443": "https://shop.example.com:8443/up/a"} {
		assert.Equal(t, want, start(t, options, trustLoopback).mapped("Location", "http://SELF/v1/a", "X-Forwarded-Proto", "https", "X-Forwarded-Port", port))
	}

	renamed := start(t, options+", preserve_host: true", "{use: headers, with: {request: {set: {Host: app.internal}}}}")
	assert.Equal(t, "http://shop.example.com/up/a", renamed.mapped("Location", "http://app.internal:80/v1/a"))
}

func TestMapPathsMovesBarePathsAndCookiesUnderThePrefix(t *testing.T) {
	upstream := serve(t, reflectHeader).URL
	g := start(t, to(upstream+"/v1")+", strip_prefix: /up, map_paths: true, preserve_host: true")
	for sent, want := range map[string]string{
		"/v1/login?a=/v1":               "/up/login?a=/v1",
		"http://shop.example.com/v1/a":  "http://shop.example.com/up/a",
		"https://shop.example.com/v1/a": "https://shop.example.com/up/a",
		"/other":                        "/other",
		"//id.example.com/v1":           "//id.example.com/v1",
		"../login":                      "../login",
	} {
		assert.Equal(t, want, g.mapped("Location", sent), sent)
	}
	for sent, want := range map[string]string{
		"a=1; path=/v1/cart; HttpOnly":  "a=1; Path=/up/cart; HttpOnly",
		"a=1; Path=/":                   "a=1; Path=/up",
		"path=/v1; Path=/v1/":           "path=/v1; Path=/up",
		"a=1; Path=/other":              "a=1; Path=/other",
		"a=1; Domain=127.0.0.1; Secure": "a=1; Secure",
		"a=1; Domain=example.com":       "a=1; Domain=example.com",
		"__Host-a=1; Path=/; Secure":    "__Host-a=1; Path=/; Secure",
	} {
		assert.Equal(t, want, g.mapped("Set-Cookie", sent), sent)
	}

	unprefixed := start(t, to(upstream+"/v1")+", map_paths: true")
	assert.Equal(t, "/", unprefixed.mapped("Location", "/v1"))
	assert.Equal(t, "/.//example.org", unprefixed.mapped("Location", "/v1//example.org"), "a path must not turn into a host")
}
