package openapi_test

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/annotations"
	"github.com/shallot/shallot/cmd/cli"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/internal/conform"
)

func TestPatternsThatOpenAPICannotSpell(t *testing.T) {
	app := newApp("")
	r := app.Router("http")
	r.Get("/archive[/{year:\\d{4}}[/:month]]", taking[struct {
		Year int `path:"year"`
	}]())
	r.Get("/files/*rest", plain())
	r.Get("/all/*", plain())
	r.Get("/v{n:1|2}/{page}.html", plain())
	r.Get("/word/{w:(?i)abc}", plain())
	doc := documentOf(t, app)
	assert.Equal(t, []string{"/all/{path}", "/archive", "/archive/{year}", "/archive/{year}/{month}", "/files/{rest}", "/v{n}/{page}.html", "/word/{w}"}, keys(doc, "paths"))
	says(t, doc, "paths /archive get parameters", `null`)
	says(t, doc, "paths /archive/{year} get parameters", `[{"name":"year","in":"path","required":true,"schema":{"type":"integer","format":"int64","pattern":"^\\d{4}$"}}]`)
	says(t, doc, "paths /v{n}/{page}.html get parameters 0 schema", `{"type":"string","pattern":"^(?:1|2)$"}`)
	says(t, doc, "paths /word/{w} get parameters 0 schema", `{"type":"string"}`)
	assert.Contains(t, doc.At("paths", "/files/{rest}", "get", "parameters", "0", "description"), "slashes")
}

func TestMethods(t *testing.T) {
	app := newApp("")
	r := app.Router("http")
	r.Handle("ANY", "/any", taking[Book]())
	r.Put("/any", giving(Book{}), core.Name("own"))
	r.Handle("GET,HEAD", "/both", plain())
	r.Handle("HEAD,PURGE", "/odd", giving(Book{}))
	doc := documentOf(t, app)
	assert.Equal(t, []string{"delete", "get", "patch", "post", "put"}, keys(doc, "paths /any"))
	says(t, doc, "paths /any put operationId", `"own"`)
	says(t, doc, "paths /any put requestBody", `null`)
	says(t, doc, "paths /any get requestBody", `null`)
	assert.NotNil(t, doc.At("paths", "/any", "post", "requestBody"))
	assert.Equal(t, []string{"get"}, keys(doc, "paths /both"))
	says(t, doc, "paths /odd head responses 200", `{"description":"OK"}`)
	assert.Equal(t, []string{"PURGE"}, keys(doc, "paths /odd x-oai-additionalOperations"))
}

func TestRoutesThatOpenAPICannotTellApartShareAnOperation(t *testing.T) {
	app := newApp("")
	r := app.Router("http")
	r.Get(`/b/{id:\d+}`, giving(Book{}))
	r.Get(`/b/{slug:[a-z]+}`, giving(Name{}))
	r.Delete(`/b/{key}`, taking[struct {
		Key bool `path:"key"`
	}]())
	r.Get("/home", giving(1), core.Host("api.example.com"))
	r.Get("/home", giving(true), core.Host("*.example.org"))
	client := conform.App(t, app)
	client.Get("/b/1")
	client.Get("/b/emma")
	client.Get("/home", "Host", "a.example.org")
	doc := client.Document
	assert.Equal(t, []string{"/b/{id}", "/home"}, keys(doc, "paths"))
	says(t, doc, "paths /b/{id} get parameters 0 schema", `{"anyOf":[{"type":"string","pattern":"^\\d+$"},{"type":"string","pattern":"^[a-z]+$"}]}`)
	says(t, doc, "paths /b/{id} delete parameters", `[{"name":"id","in":"path","required":true,"schema":{"type":"boolean"}}]`)
	says(t, doc, "paths /home get servers", `[{"url":"//api.example.com"},{"url":"//{subdomain}.example.org","variables":{"subdomain":{"default":"www"}}}]`)
}

type ShelfController struct{}

func (*ShelfController) List(context.Context, *struct{}) ([]Book, error) { return nil, nil }

type GreetInput struct {
	bind.Meta `path:"/greet" method:"get" summary:"Say hello" tags:"people, manners"`
}

type Greeter struct{}

func (*Greeter) Greet(context.Context, *GreetInput) (string, error) { return "hello", nil }

func (*Greeter) Describe(op *apidoc.Operation) { op.Description = "From the controller." }

func ping(*handler.Request) (handler.Response, error) { return handler.Text(200, "pong"), nil }

func TestNamesSummariesAndTags(t *testing.T) {
	app := newApp("")
	annotations.Register(app, annotations.Controller[ShelfController](annotations.Prefix("/shelf"),
		annotations.TypedAction((*ShelfController).List, annotations.Get("/"), annotations.Get("/old"),
			annotations.Doc("List lists books, e.g. Emma,\nby title. It is <b>fast</b>.\n\nDeprecated: use search.")),
	))
	r := app.Router("http")
	r.Bind(new(Greeter))
	r.Get("/api/v1/ping", handler.Func(ping))
	r.Get("/users/{id}", plain())
	doc := documentOf(t, app)
	for place, want := range map[string]string{
		"/shelf get operationId":       `"ShelfController.List"`,
		"/shelf get summary":           `"List lists books, e.g. Emma, by title."`,
		"/shelf get description":       `"It is <b>fast</b>.\n\nDeprecated: use search."`,
		"/shelf get deprecated":        `true`,
		"/shelf get tags":              `["Shelf"]`,
		"/shelf/old get operationId":   `"ShelfController.List.getShelfOld"`,
		"/greet get operationId":       `"Greeter.Greet"`,
		"/greet get summary":           `"Say hello"`,
		"/greet get description":       `"From the controller."`,
		"/greet get tags":              `["people","manners"]`,
		"/api/v1/ping get operationId": `"ping"`,
		"/api/v1/ping get tags":        `["ping"]`,
		"/users/{id} get operationId":  `"getUsersById"`,
	} {
		says(t, doc, "paths "+place, want)
	}
}

func TestARouteAddsToItsDescriptionOrHides(t *testing.T) {
	app := newApp("")
	r := app.Router("http")
	show := plain()
	r.Get("/books/{id}", show, core.Describe(func(op *apidoc.Operation) {
		op.Summary = "Show a book"
		op.Respond(200, "The book.", Book{})
		op.Refuse(404, "There is no such book.")
	}))
	r.Get("/plain", plain())
	r.Group("/secret", core.Meta("openapi", "hidden")).Post("/name", taking[Name]())
	doc := documentOf(t, app)
	assert.Equal(t, []string{"/books/{id}", "/plain"}, keys(doc, "paths"))
	assert.Equal(t, []string{"Book", "FieldError", "Problem"}, keys(doc, "components schemas"), "a hidden route leaves no type behind")
	assert.Equal(t, []string{"200", "404", "default"}, keys(doc, "paths /books/{id} get responses"))
	assert.Equal(t, []string{"application/problem+json"}, keys(doc, "paths /books/{id} get responses default content"))
	assert.Equal(t, []string{"default"}, keys(doc, "paths /plain get responses"))
	assert.Equal(t, []string{"*/*", "application/problem+json"}, keys(doc, "paths /plain get responses default content"))
}

func TestAProxiedRouteIsDescribedInYAML(t *testing.T) {
	doc := documentOf(t, newApp(`
servers:
  http: {addr: "127.0.0.1:0", openapi: {title: Gateway, version: 1.20, servers: [https://api.example.com/]}}
routes:
  http:
    - method: POST
      path: /users/{id}
      handler: {use: proxy, with: {to: "http://127.0.0.1:1"}}
      middleware: [envelope]
      openapi:
        summary: Rename a user
        parameters: [{name: id, in: path, schema: {type: integer}}, {name: notify}]
        body: {schema: {type: object}}
        responses: {200: {description: The user., schema: {type: object}}}
    - {path: /internal/*, handler: echo, openapi: {hidden: true}}
`))
	says(t, doc, "info", `{"title":"Gateway","version":"1.20"}`)
	says(t, doc, "servers", `[{"url":"https://api.example.com"}]`)
	assert.Equal(t, []string{"/users/{id}"}, keys(doc, "paths"))
	const op = "paths /users/{id} post "
	says(t, doc, op+"parameters", `[{"name":"id","in":"path","required":true,"schema":{"type":"integer"}},{"name":"notify","in":"query","schema":{"type":"string"}}]`)
	says(t, doc, op+"requestBody", `{"required":true,"content":{"application/json":{"schema":{"type":"object"}}}}`)
	says(t, doc, op+"responses 200", `{"description":"The user.","content":{"application/json":{"schema":{"type":"object"}}}}`)
	assert.Equal(t, []string{"200", "502", "504", "default"}, keys(doc, op+"responses"))
}

func TestMistakesInADescriptionAreReported(t *testing.T) {
	route := func(keys string) string { return "routes:\n  http:\n    - {path: /a, handler: echo, " + keys + "}" }
	for yaml, want := range map[string]string{
		route(`openapi: {sumary: x}`):                                                `did you mean "summary"`,
		route(`openapi: {responses: {ok: {}}}`):                                      `want a status from 100 to 599, or default, not "ok"`,
		route(`openapi: {parameters: [{name: a, in: body}]}`):                        `path, query, header or cookie`,
		route(`openapi: {parameters: [{name: id, in: path}]}`):                       `the path parameter "id" is described, but the pattern has none`,
		route(`openapi: {body: {}}`):                                                 `a body needs a type or a schema`,
		route(`meta: {openapi: hide}`):                                               `hidden or shown, not "hide"`,
		`servers: {http: {addr: ":0", openapi: {servers: [example.com]}}}`:           `want a URL`,
		`routes: {http: [{path: /, handler: {use: api-docs, with: {server: htp}}}]}`: `unknown server "htp" (did you mean "http"?)`,
	} {
		code, stdout, stderr := command(t, newApp(yaml), "openapi")
		assert.Equal(t, 1, code, yaml)
		assert.Empty(t, stdout)
		assert.Contains(t, stderr, want)
		assert.Contains(t, stderr, "shallot.yaml:")
	}
}

func BenchmarkDescribeAThousandTypedRoutes(b *testing.B) {
	type Update struct {
		ID      int     `path:"id"`
		Notify  bool    `query:"notify"`
		Title   string  `json:"title" validate:"required,max=200"`
		Address Address `json:"address"`
	}
	app := newApp(guarded + "middlewares: {http: [auth, rate-limit, timeout, envelope]}")
	for i := range 1000 {
		app.Router("http").Put(fmt.Sprintf(`/shelves%d/{id:\d+}`, i), bind.Handler(func(context.Context, *Update) (*Record, error) { return nil, nil }))
	}
	for b.Loop() {
		require.Zero(b, cli.Run(b.Context(), app, []string{"openapi"}, io.Discard, os.Stderr))
	}
}

func TestOtherSignatures(t *testing.T) {
	app := newApp("")
	r := app.Router("http")
	r.Delete("/", bind.Func(func(context.Context) error { return nil }))
	r.Put("/", bind.Func(func(context.Context, []Address) (map[string]Book, error) { return nil, nil }))
	r.Post("/", giving[any](Book{}))
	r.Patch("/", giving(handler.Text(202, "soon")))
	client := conform.App(t, app)
	for method, status := range map[string]int{"DELETE": 204, "PUT": 200, "POST": 200, "PATCH": 202} {
		assert.Equal(t, status, client.Send(method, "/", "").Status)
	}
	doc := client.Document
	says(t, doc, "paths / delete responses 204", `{"description":"No Content"}`)
	says(t, doc, "paths / put requestBody", `{"content":{"application/json":{"schema":{"type":"array","items":{"$ref":"#/components/schemas/Address"}}}}}`)
	assert.Contains(t, keys(doc, "paths / put responses"), "422")
	says(t, doc, "paths / post responses 200 content", `{"application/json":{"schema":{}}}`)
	assert.Equal(t, []string{"default"}, keys(doc, "paths / patch responses"))
}

func TestAnUnsetVariableNeedNotStopTheDocument(t *testing.T) {
	file := filepath.Join(t.TempDir(), "shallot.yaml")
	require.NoError(t, os.WriteFile(file, []byte(`
servers: {http: {addr: ":0", openapi: {servers: ["${NO_SUCH_URL}"]}}}
routes: {http: [{method: GET, path: /, handler: echo, middleware: [{use: jwt, with: {secret: "${NO_SUCH_SECRET}"}}]}]}`), 0o600))
	code, stdout, stderr := command(t, newApp(""), "openapi", "-c", file, "--allow-unset")
	require.Zero(t, code, stderr)
	assert.Contains(t, stdout, `"bearer"`)
	assert.NotContains(t, stdout, `"servers"`)
}
