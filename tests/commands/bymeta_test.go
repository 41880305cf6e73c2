package commands_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestTheViewsKnowAPolicyByMetadata(t *testing.T) {
	service := func(selector string) string {
		return write(t, `
policies: {http: [{require: [etag], `+selector+`}]}
routes:
  http:
    - {method: GET, path: /a, handler: echo, middleware: [etag], meta: {permission: read}}
    - {method: GET, path: /b, handler: echo, middleware: [etag], meta: {audit: all}}`)
	}
	byMeta, byPath := service("meta: permission"), service("match: /*")
	assert.Contains(t, run(t, "explain", "-c", byMeta, "GET", "/a").stdout, "/* with meta permission requires etag: met")
	assert.Contains(t, run(t, "explain", "--json", "-c", byMeta, "GET", "/a").stdout, `"meta": "permission"`)
	assert.NotContains(t, run(t, "explain", "-c", byMeta, "GET", "/b").stdout, "requires etag")

	assert.Contains(t, run(t, "diff", byPath, byMeta).stdout, "weakened: requires etag only for /* with meta permission")
	assert.Contains(t, run(t, "diff", byMeta, service("meta: audit")).stdout, "weakened: requires etag only for /* with meta audit")
	assert.NotContains(t, run(t, "diff", byMeta, byPath).stdout, "policy")
	assert.NotContains(t, run(t, "diff", byMeta, service("meta: permission")).stdout, "policy")
}
