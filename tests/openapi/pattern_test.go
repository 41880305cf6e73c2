package openapi_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler/apidoc"
)

func TestDescribeOnARouterHoldsForTheRoutesUnderItsPattern(t *testing.T) {
	app := newApp("routes: {http: [{method: GET, path: /yaml, handler: echo}]}")
	r := app.Router("http")
	summary := func(text string) core.Option { return core.Describe(func(op *apidoc.Operation) { op.Summary += text }) }
	hide := core.Describe(func(op *apidoc.Operation) { op.Hidden = true })
	r.Get("/admin/users", core.Ref("echo"))
	r.Get("/{page}", core.Ref("echo"), summary(" route"))
	r.Handle("GET,POST", "/v2/books", core.Ref("echo"))
	r.Use(summary("root"))
	r.UseAt("/admin/*", hide)
	r.Group("/v2").UseAt("POST /*", hide)

	doc := documentOf(t, app)
	says(t, doc, "paths /yaml get summary", `"root"`)
	says(t, doc, "paths /{page} get summary", `"root route"`)
	says(t, doc, "paths /v2/books get summary", `"root"`)
	assert.NotContains(t, doc.At("paths"), "/admin/users")
	assert.NotContains(t, doc.At("paths", "/v2/books"), "post")
}
