package clients_test

import (
	"context"
	"encoding/json"
	"mime/multipart"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers/legacy"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/cmd/cli"
	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/middleware"
)

// valid returns a document that kin-openapi accepts.
func valid(t *testing.T, text string) *openapi3.T {
	t.Helper()
	doc, err := openapi3.NewLoader().LoadFromData([]byte(text))
	require.NoError(t, err)
	require.NoError(t, doc.Validate(t.Context()))
	require.NotZero(t, doc.Paths.Len())
	return doc
}

func TestTheExamplesDocumentsAreValid(t *testing.T) {
	bookshop := build(t, "./examples/bookshop")
	valid(t, run(t, ".", bookshop, "openapi"))
	valid(t, run(t, ".", bookshop, "openapi", "--server", "admin"))
	valid(t, run(t, "../../examples/conduit", "go", "run", ".", "openapi"))
}

func TestTheBookshopsTrafficFitsItsDocument(t *testing.T) {
	bookshop := build(t, "./examples/bookshop")
	router, err := legacy.NewRouter(valid(t, run(t, ".", bookshop, "openapi")))
	require.NoError(t, err)
	url := serve(t, bookshop)
	options := &openapi3filter.Options{IncludeResponseStatus: true, SkipSettingDefaults: true, AuthenticationFunc: openapi3filter.NoopAuthenticationFunc}
	send := func(method, target, token, body string) int {
		req, err := http.NewRequestWithContext(t.Context(), method, url+target, strings.NewReader(body))
		require.NoError(t, err)
		req.Header = http.Header{"Authorization": {"Bearer " + token}, "Content-Type": {"application/json"}}
		route, params, err := router.FindRoute(req)
		require.NoError(t, err)
		input := &openapi3filter.RequestValidationInput{Request: req, Route: route, PathParams: params, Options: options}
		refusal := openapi3filter.ValidateRequest(t.Context(), input)

		res, err := http.DefaultClient.Do(req)
		require.NoError(t, err)
		defer func() { require.NoError(t, res.Body.Close()) }()
		assert.Equal(t, res.StatusCode == 400 || res.StatusCode == 422, refusal != nil, "%s %s %s: %v", method, target, body, refusal)
		assert.NotNil(t, route.Operation.Responses.Status(res.StatusCode), "%s %s: %d isn't listed", method, target, res.StatusCode)
		assert.NoError(t, openapi3filter.ValidateResponse(t.Context(), &openapi3filter.ResponseValidationInput{
			RequestValidationInput: input, Status: res.StatusCode, Header: res.Header, Body: res.Body, Options: options,
		}))
		return res.StatusCode
	}
	assert.Equal(t, 200, send("GET", "/books?q=austen", "", ""))
	assert.Equal(t, 422, send("GET", "/books?limit=0", "", ""))
	assert.Equal(t, 400, send("GET", "/books?limit=many", "", ""))
	assert.Equal(t, 200, send("GET", "/books/1", "", ""))
	assert.Equal(t, 404, send("GET", "/books/9", "", ""))
	assert.Equal(t, 401, send("GET", "/orders", "guess", ""))
	assert.Equal(t, 201, send("POST", "/books", "demo", `{"title": "Persuasion", "author": "Jane Austen"}`))
	assert.Equal(t, 422, send("POST", "/books", "demo", `{"title": "Persuasion"}`))
	assert.Equal(t, 201, send("POST", "/orders", "demo", `{"book": 2}`))
	for range 29 {
		assert.Equal(t, 409, send("POST", "/orders", "demo", `{"book": 2}`))
	}
	assert.Equal(t, 429, send("POST", "/orders", "demo", `{"book": 2}`))
}

type Page[T any] struct {
	Next  *Page[T] `json:"next"`
	Items []T      `json:"items"`
	Total int64    `json:"total,string" header:"X-Total"`
}

type Item struct {
	ID    uint64            `path:"id" json:"id"`
	Sort  string            `query:"sort" default:"new" validate:"oneof=new old"`
	Where map[string]string `query:"where"`
	IDs   []int             `query:"ids,comma"`
	Mail  string            `json:"mail" validate:"omitempty,email"`
	Score *float64          `json:"score" validate:"omitempty,gt=0,ne=5"`
	Tags  map[string]int8   `json:"tags" validate:"dive,keys,alpha,endkeys,min=1"`
	At    time.Time         `json:"at"`
	Wait  time.Duration     `json:"wait" default:"1s"`
	Raw   json.RawMessage   `json:"raw"`
	Bytes []byte            `json:"bytes"`
}

type Upload struct {
	Files []*multipart.FileHeader `form:"files" validate:"required"`
	IDs   []int                   `form:"ids,comma"`
}

func TestADocumentWithEveryFeatureIsValid(t *testing.T) {
	cfg, err := config.Parse("shallot.yaml", []byte(`
servers: {http: {addr: ":0", openapi: {title: All, version: "1", servers: [https://api.example.com, /v1]}}}
middlewares:
  http:
    - {use: jwt, with: {secret: 0123456789abcdef0123456789abcdef, scheme: Token, cookie: session, query: token}}
    - {use: require-scope, with: {scopes: [read]}}
    - rate-limit
    - body-limit
    - timeout
    - etag
    - {use: envelope, match: /items/1}
routes:
  http:
    - {path: "/proxied/*", host: "*.example.com", handler: {use: proxy, with: {to: "http://127.0.0.1:1"}}}
    - {method: [HEAD, PURGE], path: "/archive[/{year:\\d+}[/v{n}.json]]", handler: health}
    - {method: GET, path: /echo, handler: echo, openapi: {responses: {404: {description: None.}}}}
`))
	require.NoError(t, err)
	c := di.New()
	middleware.Register(c)
	app := core.New(cfg, c)
	r := app.Router("http")
	r.Handle("ANY", `/items/{id:\d+}`, bind.Handler(func(context.Context, *Item) (Page[Item], error) { return Page[Item]{}, nil }))
	r.Handle("GET,POST", "/items/{slug}", bind.Handler(func(context.Context, *Upload) (any, error) { return "", nil }))
	var doc strings.Builder
	require.Zero(t, cli.Run(t.Context(), app, []string{"openapi"}, &doc, os.Stderr))
	valid(t, doc.String())

	broken, err := openapi3.NewLoader().LoadFromData([]byte(strings.ReplaceAll(doc.String(), `"/items/{id}"`, `"/items/{key}"`)))
	require.NoError(t, err)
	assert.Error(t, broken.Validate(t.Context()), "the validator must be able to refuse")
}
