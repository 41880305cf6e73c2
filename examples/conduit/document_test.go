package main

import (
	"context"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/handler/bind"
)

// realWorld has the operations of RealWorld's specification, and whether each needs a token.
var realWorld = map[string]bool{
	"POST /users":                           false,
	"POST /users/login":                     false,
	"GET /user":                             true,
	"PUT /user":                             true,
	"GET /profiles/{username}":              false,
	"POST /profiles/{username}/follow":      true,
	"DELETE /profiles/{username}/follow":    true,
	"GET /articles":                         false,
	"POST /articles":                        true,
	"GET /articles/feed":                    true,
	"GET /articles/{slug}":                  false,
	"PUT /articles/{slug}":                  true,
	"DELETE /articles/{slug}":               true,
	"GET /articles/{slug}/comments":         false,
	"POST /articles/{slug}/comments":        true,
	"DELETE /articles/{slug}/comments/{id}": true,
	"POST /articles/{slug}/favorite":        true,
	"DELETE /articles/{slug}/favorite":      true,
	"GET /tags":                             false,
}

func TestTheDocumentAgreesWithRealWorlds(t *testing.T) {
	doc := start(t).client
	described := map[string]bool{}
	for _, path := range doc.Keys("paths") {
		for _, method := range doc.Keys("paths", path) {
			ways, _ := doc.At("paths", path, method, "security").([]any)
			open := len(ways) == 0 || slices.ContainsFunc(ways, func(way any) bool { return len(way.(object)) == 0 })
			described[strings.ToUpper(method)+" "+strings.TrimPrefix(path, "/api")] = !open
		}
	}
	assert.Equal(t, realWorld, described)
}

func TestAStrangerIsRefusedWhereRealWorldNeedsAToken(t *testing.T) {
	stranger := start(t)
	for operation, needsToken := range realWorld {
		method, path, _ := strings.Cut(strings.NewReplacer("{", "", "}", "").Replace(operation), " ")
		if needsToken {
			stranger.isRefused(401, "token", "is missing", method, path, "")
		} else {
			assert.NotEqual(t, 401, stranger.send(method, path, "").Status, operation)
		}
	}
}

func TestAWriteWithoutAuthKeepsTheServiceFromStarting(t *testing.T) {
	app := newApp(container(t))
	app.Router("http").Delete("/api/tags", bind.Func(func(context.Context) error { return nil }))
	_, err := app.Check()
	assert.Regexp(t, `DELETE /api/tags: the policy .* requires "auth"`, err)
}

func TestTheDocsAreServed(t *testing.T) {
	client := start(t).client
	assert.JSONEq(t, string(client.JSON), client.Unchecked.Get("/openapi.json").Body)
	page := client.Unchecked.Get("/docs")
	assert.Equal(t, 200, page.Status)
	assert.Contains(t, page.Header.Get("Content-Type"), "text/html")
}

func TestTheFrameworksRefusalsHaveRealWorldsShape(t *testing.T) {
	ann := start(t).join("ann")
	ann.isRefused(404, "body", "Not Found", "GET", "/nothing", "")
	ann.isRefused(405, "body", "Method Not Allowed", "PUT", "/tags", "")
	for body, status := range map[string]int{"[]": 400, "title=Leeks": 415, draft(strings.Repeat("a", 1<<20)): 413} {
		assert.Contains(t, ann.one("errors", status, "POST", "/articles", body), "body")
	}
}
