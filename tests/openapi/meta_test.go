package openapi_test

import (
	"testing"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler/apidoc"
)

func TestDescribeSeesTheRoutesMetadata(t *testing.T) {
	app := newApp("")
	books := app.Router("http").Group("/books", core.Meta("permission", "books:read"), core.Describe(func(op *apidoc.Operation) {
		op.Refuse(403, "The user lacks "+op.Meta["permission"]+".")
		clear(op.Meta) // which the route's other method must not notice
	}))
	books.Handle("GET,PUT", "", plain())
	books.Post("", plain(), core.Meta("permission", "books:write"))
	doc := documentOf(t, app)
	says(t, doc, "paths /books get responses 403 description", `"The user lacks books:read."`)
	says(t, doc, "paths /books put responses 403 description", `"The user lacks books:read."`)
	says(t, doc, "paths /books post responses 403 description", `"The user lacks books:write."`)
}
