package commands_test

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/pipeline"
)

const articles = `
dependencies:
  token: {use: jwt, with: {secret: 0123456789abcdef0123456789abcdef}}
middlewares:
  http: [auth-log, {use: doorman, match: /api/*, methods: [POST, DELETE]}]
policies:
  http: [{match: /api/*, methods: [POST, DELETE], require: doorman, except: [POST /api/login]}]
routes:
  http:
    - {method: GET, path: /api/articles, handler: echo, name: articles, meta: {permission: read}}
    - {method: [GET, DELETE], path: /api/article, handler: echo}
    - {method: POST, path: /api/articles, handler: echo}
    - {method: POST, path: /api/login, handler: echo, without: doorman}
    - {method: GET, path: /me, handler: echo, middleware: token}
    - {method: GET, path: /feed, handler: echo, middleware: [{use: token, with: {optional: true}}]}
`

func runArticles(t *testing.T, args ...string) result {
	c := container()
	c.Register("doorman", pass, di.Declare(pipeline.Contract{Guards: true}))
	c.Register("auth-log", pass)
	r := runApp(t, core.New(nil, c), append(args, "-c", write(t, articles))...)
	require.Empty(t, r.stderr)
	return r
}

func TestThePageTakesGuardsFromContractsAndKnowsMethods(t *testing.T) {
	file := filepath.Join(t.TempDir(), "page.html")
	runArticles(t, "inspect", "-o", file)
	page := open(t, "file://"+filepath.ToSlash(file))
	page.click("#show-matrix")
	assert.Equal(t, []string{"doorman", "token"}, page.texts("th.guard"))
	assert.Equal(t, []string{"/api/articles", "/api/article", "/api/login"}, page.texts(".row.exempt .path"))
	assert.Equal(t, []string{"/feed"}, page.texts(".row.unguarded .path, .row.partly .path"))
	page.click(".row.exempt")
	assert.Equal(t, []string{"permission=read"}, page.texts("#detail .meta b"))
}

func TestRoutesAndExplainShowNamesMetadataAndMethods(t *testing.T) {
	assert.Regexp(t, `NAME +META\n.* articles +permission=read\n`, runArticles(t, "routes").stdout)
	assert.Regexp(t, `name +articles\nmeta +permission = "read"`, runArticles(t, "explain", "GET", "/api/articles").stdout)
	assert.NotContains(t, runArticles(t, "explain", "GET", "/api/article").stdout, "doorman")
	assert.Regexp(t, `(?s)doorman .*pattern POST,DELETE /api/\*.*policy +POST,DELETE /api/\* requires doorman: met`,
		runArticles(t, "explain", "DELETE", "/api/article").stdout)
}
