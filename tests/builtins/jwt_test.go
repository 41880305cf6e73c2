package builtins_test

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/tests/internal/rig"
)

func hmacJWT(options string) string { return jwtWith("secret: " + secret + ", " + options) }

func TestJWTFindsTheTokenWhereItIsToldTo(t *testing.T) {
	token := hmacToken(t, claims{"sub": "ann"})
	for _, c := range []struct {
		options, query string
		header         []string
		status         int
	}{
		{"scheme: Token", "", []string{"Authorization", "token " + token}, 200},
		{"scheme: Token", "", []string{"Authorization", "Bearer " + token}, 401},
		{"header: x-token", "", []string{"X-Token", token}, 200},
		{"header: x-token", "", []string{"X-Token", "Bearer " + token}, 200},
		{"header: x-token", "", []string{"Authorization", "Bearer " + token}, 401},
		{"header: x-token, scheme: JWT", "", []string{"X-Token", token}, 401},
		{"header: authorization", "", []string{"Authorization", token}, 200},
		{"cookie: session", "", []string{"Cookie", "a=b; session=" + token}, 200},
		{"cookie: session", "", []string{"Cookie", "other=" + token}, 401},
		{"cookie: session", "", []string{"Authorization", "Bearer " + token, "Cookie", "session=stale"}, 200},
		{"cookie: session", "", []string{"Authorization", "Bearer bad", "Cookie", "session=" + token}, 401},
		{"query: access_token", "?a=b;c&access_token=" + token, nil, 200},
		{"query: access_token", "?access_token=" + token, []string{"Authorization", "Basic eDp5"}, 200},
		{"query: access_token", "?token=" + token, nil, 401},
		{"", "?access_token=" + token, []string{"Cookie", "session=" + token}, 401},
	} {
		assert.Equal(t, c.status, start(t, global(hmacJWT(c.options))).Get("/ok"+c.query, c.header...).Status, c)
	}
	assert.Equal(t, `Token realm="restricted"`, start(t, global(hmacJWT("scheme: Token"))).Get("/ok").Header.Get("WWW-Authenticate"))
}

func TestAnOptionalJWTPassesTheAnonymousButNoBadToken(t *testing.T) {
	s := start(t, global(hmacJWT("optional: true")), route("GET", "/whoami", whoami))
	assert.Equal(t, " <nil>", s.Get("/whoami").Body)
	assert.Equal(t, "ann <nil>", s.Get("/whoami", "Authorization", "Bearer "+hmacToken(t, claims{"sub": "ann"})).Body)
	assert.Equal(t, 401, s.withToken("a.b.c").Status)
	assert.Equal(t, 401, s.withToken(hmacToken(t, claims{"exp": 1})).Status)
}

func TestAnOptionalJWTProvesNothing(t *testing.T) {
	const routes = "routes: {http: [{path: /a, handler: echo}]}\n"
	for _, optional := range []bool{false, true} {
		auth := hmacJWT(fmt.Sprint("optional: ", optional))
		_, err := check(builtins(), routes+global(auth, "{use: require-scope, with: {scopes: a}}"))
		assert.Equal(t, optional, err != nil, "a provider of claims: %v", err)
		_, err = check(builtins(), routes+global(auth)+"policies: {http: [{match: /*, require: [jwt]}]}")
		assert.Equal(t, optional, err != nil, "a policy: %v", err)
	}
}

func TestJWTChecksIssuersAndClaims(t *testing.T) {
	s := start(t, global(hmacJWT(`issuers: [a, b], claims: {client_id: [web, app], email_verified: true, org.tier: 2, groups: staff}`)))
	status := func(name string, value any) int {
		all := claims{"iss": "a", "client_id": "web", "email_verified": true, "org": claims{"tier": 2}, "groups": []string{"x", "staff"}}
		all[name] = value
		return s.withToken(hmacToken(t, all)).Status
	}
	for name, value := range (claims{"iss": "b", "client_id": "app", "email_verified": "true", "groups": "staff"}) {
		assert.Equal(t, 200, status(name, value), name)
	}
	for name, value := range (claims{"iss": "c", "client_id": "we", "email_verified": false, "org": claims{"tier": 3}, "groups": []string{"x"}}) {
		assert.Equal(t, 401, status(name, value), name)
		assert.Equal(t, 401, status(name, nil), name)
	}
}

func TestJWTForwardsClaimsAndRemovesAClientsOwn(t *testing.T) {
	upstream := rig.ServeHandler(t, http.HandlerFunc(describe))
	s := start(t, proxyRoute(upstream.URL, "")+global(hmacJWT("optional: true, forward: {x-user: sub, X-Roles: realm_access.roles, X-Org: org}")))
	forged := []string{"X-User", "root", "X_User", "root", "X-Org", "root", "Connection", "X-User"}
	token := hmacToken(t, claims{"sub": "a", "realm_access": claims{"roles": []any{"read", "x,admin", 7}}})

	got := decode[arrival](t, s.Get("/up/", append(forged, "Authorization", "Bearer "+token)...)).Header
	assert.Equal(t, []string{"a"}, got["X-User"])
	assert.Equal(t, `read,"x,admin",7`, got.Get("X-Roles"))
	assert.NotContains(t, fmt.Sprint(got), "[root]")
	assert.NotContains(t, fmt.Sprint(decode[arrival](t, s.Get("/up/", forged...)).Header), "[root]")
	assert.Equal(t, 401, s.withToken(hmacToken(t, claims{"sub": "a\r\nX-Org: root"})).Status)
}

func TestATokenFromTheQueryReachesNoLogSpanOrUpstream(t *testing.T) {
	spans, upstream := newSpans(), rig.ServeHandler(t, http.HandlerFunc(describe))
	s := start(t, global("tracing", "access-log", hmacJWT("query: t, optional: true"), hmacJWT("query: t"))+`routes: {http: [
		{path: /up, handler: {use: proxy, with: {to: "`+upstream.URL+`"}}},
		{path: /down, handler: {use: proxy, with: {to: "http://`+freeAddr(t)+`"}}}]}`,
		spans.record, route("GET", "/quote", func(req *handler.Request) (handler.Response, error) {
			return handler.Response{}, errors.New("failed: " + req.HTTP().URL.String() + " " + req.HTTP().RequestURI)
		}))
	token := hmacToken(t, nil)
	signature := token[strings.LastIndex(token, ".")+1:]

	passed := s.Get("/up?a=%2f&t=" + token + "&%74=" + token + "&b")
	assert.Contains(t, strings.ReplaceAll(passed.Body, `\u0026`, "&"), `a=%2f&b"`)
	assert.Equal(t, "private", passed.Header.Get("Cache-Control"))
	assert.Equal(t, 502, s.Get("/down?t="+token).Status)
	assert.Equal(t, 500, s.Get("/quote?t="+token, "Authorization", "Bearer "+token).Status)
	assert.Equal(t, 401, s.Get("/ok?t=x"+token).Status)
	seen := passed.Body
	for _, name := range []string{"GET /up", "GET /down", "GET /quote", "GET /ok"} {
		span, attributes := spans.await(t, name)
		seen += fmt.Sprint(attributes, span.Status())
	}
	s.awaitLog(t, "status=401")
	assert.Contains(t, seen, "failed: /quote /quote")
	assert.NotContains(t, seen+s.log.String(), signature)
}

func TestRequireScopeReadsAnyClaim(t *testing.T) {
	token := hmacToken(t, claims{
		"scope": "other", "realm_access": claims{"roles": []string{"admin"}}, "cognito:groups": []string{"Site Admins"},
		"https://example.com/roles": "a admin", "resource_access": claims{"shop.api": claims{"roles": []string{"admin"}}},
	})
	for options, want := range map[string]int{
		"scopes: admin, claim: realm_access.roles":             200,
		"scopes: admin, claim: 'https://example.com/roles'":    200,
		"scopes: admin, claim: resource_access.shop.api.roles": 200,
		"scopes: [Site Admins], claim: 'cognito:groups'":       200,
		"scopes: other, claim: realm_access.roles":             403,
		"scopes: other, claim: scope.x":                        403,
		"scopes: roles, claim: realm_access":                   403,
	} {
		s := start(t, global(hmacJWT(""), "{use: require-scope, with: {"+options+"}}"))
		assert.Equal(t, want, s.withToken(token).Status, options)
	}
}

func TestMistakesInJWTOptionsAreRefused(t *testing.T) {
	for options, want := range map[string]string{
		"scheme: 'Token '":            "scheme:",
		"header: 'a b'":               "header:",
		"cookie: 'a=b'":               "cookie:",
		"issuers: [a, '']":            "issuers:",
		"claims: {client_id: ''}":     "claims.client_id:",
		"claims: {client_id: []}":     "claims.client_id:",
		"forward: {X-User: ''}":       "forward.X-User:",
		"forward: {Host: sub}":        "forward:",
		"forward: {X-A: sub, x-a: b}": "the same header",
	} {
		_, err := check(builtins(), global(hmacJWT(options)))
		assert.ErrorContains(t, err, want, options)
	}
}

func TestNoTwoRequestsShareClaims(t *testing.T) {
	s := start(t, global(hmacJWT("")), route("GET", "/spoil", func(req *handler.Request) (handler.Response, error) {
		c, _ := middleware.ClaimsKey.Get(req)
		before := fmt.Sprint(c["sub"], c["org"])
		c["org"].(map[string]any)["teams"].([]any)[0].(map[string]any)["name"] = "spoiled"
		c["sub"] = "spoiled"
		return handler.Text(200, before), nil
	}))
	token := hmacToken(t, claims{"sub": "ann", "org": claims{"teams": []any{claims{"name": "a"}}}})
	for range 4 {
		assert.Equal(t, "annmap[teams:[map[name:a]]]", s.Get("/spoil", "Authorization", "Bearer "+token).Body)
	}
}

func TestARememberedTokenFallsWithItsKey(t *testing.T) {
	idp := newIssuer(t)
	idp.publish(t, "sig", "old")
	s := start(t, global(jwtWith("jwks: '"+idp.url+"', refresh: 1h")))
	token := idp.token(t, "old", "old")
	for range 4 {
		require.Equal(t, 200, s.withToken(token).Status)
	}
	idp.publish(t, "sig", "new")
	require.Equal(t, 200, s.withToken(idp.token(t, "new", "new")).Status)
	assert.Equal(t, 401, s.withToken(token).Status)
}

func TestARememberedTokenFallsToAReloadThatChangesTheOptions(t *testing.T) {
	s := start(t, global(hmacJWT("audience: a")))
	token := hmacToken(t, claims{"aud": "a", "exp": time.Now().Add(time.Hour).Unix()})
	for range 3 {
		require.Equal(t, 200, s.withToken(token).Status)
	}
	require.NoError(t, s.app.Reload(rig.Config(t, global(hmacJWT("audience: b")))))
	assert.Equal(t, 401, s.withToken(token).Status)
}

func TestTheAnswerToATokenInTheQueryIsPrivate(t *testing.T) {
	upstream := rig.ServeHandler(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header()["Cache-Control"] = r.Header["X-Cache"]
	}))
	s := start(t, global(hmacJWT("query: t"))+`routes: {http: [{path: /up, handler: {use: proxy, with: {to: "`+upstream.URL+`"}}}]}`)
	token := hmacToken(t, claims{"sub": "ann"})
	for sent, want := range map[string]string{
		"": "private", "max-age=600": "private, max-age=600", "Public, s-maxage=60, max-age=5": "private, max-age=5",
		"no-store": "no-store", "max-age=1, private": "max-age=1, private",
	} {
		assert.Equal(t, []string{want}, s.Get("/up?t="+token, "X-Cache", sent).Header["Cache-Control"])
	}
	assert.Equal(t, "public", s.Get("/up", "X-Cache", "public", "Authorization", "Bearer "+token).Header.Get("Cache-Control"))
}
