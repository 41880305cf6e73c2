package openapi_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/core/shallottest"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/internal/conform"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/pipeline"
)

const (
	secret  = "0123456789abcdef0123456789abcdef"
	guarded = "dependencies:\n  auth: {use: jwt, with: {secret: " + secret + "}}\n"
)

func token(t *testing.T, scope string) string {
	signed, err := jwt.NewWithClaims(jwt.SigningMethodHS256, jwt.MapClaims{"sub": "ann", "scope": scope, "exp": time.Now().Add(time.Hour).Unix()}).SignedString([]byte(secret))
	require.NoError(t, err)
	return signed
}

func use(name string, options map[string]any) core.Option { return core.Use(name, core.With(options)) }

func TestGuardsGiveSchemesScopesAndRefusals(t *testing.T) {
	app := newApp(guarded + `  maybe: {use: jwt, with: {secret: ` + secret + `, optional: true, scheme: Token, cookie: session}}
  staff: {use: basic-auth, with: {users: {ann: "$2a$04$C6UzMDM.H6dfI/f/IKcEeO3Gq2iY1e2JmTqkNQ8H5C8b3l1mZ0e7u"}}}`)
	r := app.Router("http")
	r.Get("/open", giving(Book{}))
	r.Get("/scoped", giving(Book{}), core.Use("auth"), use("require-scope", map[string]any{"scopes": []string{"write", "read"}}))
	r.Get("/maybe", giving(Book{}), core.Use("maybe"))
	r.Get("/both", giving(Book{}), core.Use("staff"), core.Use("maybe"))
	client := conform.App(t, app)
	assert.Equal(t, 401, client.Get("/scoped").Status)
	assert.Equal(t, 403, client.Get("/scoped", "Authorization", "Bearer "+token(t, "read")).Status)
	assert.Equal(t, 200, client.Get("/scoped", "Authorization", "Bearer "+token(t, "read write")).Status)
	assert.Equal(t, 200, client.Get("/maybe").Status)
	assert.Equal(t, 401, client.Get("/maybe", "Cookie", "session=bad").Status)
	assert.Equal(t, 401, client.Get("/both").Status)

	doc := client.Document
	says(t, doc, "paths /open get security", `null`)
	says(t, doc, "paths /scoped get security", `[{"auth":["read","write"]}]`)
	says(t, doc, "paths /maybe get security", `[{"maybe":[]},{"maybe-cookie":[]},{}]`)
	says(t, doc, "paths /both get security", `[{"maybe":[],"staff":[]},{"maybe-cookie":[],"staff":[]},{"staff":[]}]`)
	says(t, doc, "components securitySchemes", `{
		"auth": {"type":"http","scheme":"bearer","bearerFormat":"JWT"},
		"maybe": {"type":"apiKey","in":"header","name":"Authorization","description":"Write \"Token\", a space and the credential."},
		"maybe-cookie": {"type":"apiKey","in":"cookie","name":"session"},
		"staff": {"type":"http","scheme":"basic"}}`)
	assert.Equal(t, []string{"200", "default"}, keys(doc, "paths /open get responses"))
	assert.Equal(t, []string{"200", "401", "403", "default"}, keys(doc, "paths /scoped get responses"))
	assert.NotContains(t, string(doc.JSON), secret)
}

func TestALayerBuiltByHandDescribesItselfToo(t *testing.T) {
	auth, err := middleware.NewJWT(middleware.JWTOptions{Secret: secret, Header: "X-Token", Forward: map[string]string{"X-User": "sub"}}, nil)
	require.NoError(t, err)
	scope, err := middleware.NewRequireScope(middleware.RequireScopeOptions{Scopes: []string{"read"}})
	require.NoError(t, err)
	limit, err := middleware.NewRateLimit(middleware.RateLimitOptions{})
	require.NoError(t, err)
	app := newApp("")
	app.Router("http").Get("/", taking[struct {
		User string `header:"X-User" validate:"required"`
	}](), core.UseValue(limit), core.UseValue(auth, core.Named("key")), core.UseValue(scope))
	doc := documentOf(t, app)
	says(t, doc, "paths / get security", `[{"key":["read"]}]`)
	says(t, doc, "components securitySchemes key", `{"type":"apiKey","in":"header","name":"X-Token"}`)
	says(t, doc, "paths / get parameters", `null`)
	assert.Subset(t, keys(doc, "paths / get responses"), []string{"401", "403", "429"})
}

func TestLimitsAndTagsGiveTheirResponses(t *testing.T) {
	app := newApp("")
	r := app.Router("http")
	r.Get("/limited", giving(Book{}), use("rate-limit", map[string]any{"limit": 1}))
	r.Post("/small", giving(Book{}), use("body-limit", map[string]any{"max": 1}))
	r.Handle("GET,POST", "/tagged", giving(Book{}), core.Use("etag"), core.Use("csrf"))
	r.Get("/slow", bind.Handler(func(ctx context.Context, _ *struct{}) (Book, error) {
		<-ctx.Done()
		return Book{}, ctx.Err()
	}), use("timeout", map[string]any{"after": "1ms"}))
	client := conform.App(t, app)
	doc := client.Document

	client.Get("/limited")
	refused := client.Get("/limited")
	assert.Equal(t, 429, refused.Status)
	headers := keys(doc, "paths /limited get responses 429 headers")
	assert.Equal(t, []string{"Retry-After", "X-RateLimit-Limit", "X-RateLimit-Remaining", "X-RateLimit-Reset"}, headers)
	for _, name := range headers {
		assert.NoError(t, doc.Validate(refused.Header.Get(name), append(doc.Follow("paths", "/limited", "get", "responses", "429", "headers", name), "schema")...))
	}
	assert.Equal(t, 413, client.Send("POST", "/small", "{}").Status)
	assert.Equal(t, []string{"200", "413", "default"}, keys(doc, "paths /small post responses"))
	assert.Equal(t, 503, client.Get("/slow").Status)
	assert.Equal(t, []string{"200", "503", "default"}, keys(doc, "paths /slow get responses"))
	assert.Equal(t, 304, client.Get("/tagged", "If-None-Match", client.Get("/tagged").Header.Get("ETag")).Status)
	assert.Equal(t, []string{"200", "304", "default"}, keys(doc, "paths /tagged get responses"))
	assert.Equal(t, []string{"200", "403", "default"}, keys(doc, "paths /tagged post responses"))
}

func TestTheEnvelopeWrapsOnlyWhatLiesInsideIt(t *testing.T) {
	app := newApp(guarded)
	r := app.Router("http")
	r.Get("/outside", giving(Book{}), core.Use("auth"), core.Use("envelope"))
	r.Get("/inside", giving(Book{}), core.Use("envelope"), core.Use("auth"))
	r.Post("/text", taking[Address](), core.Use("envelope"))
	r.Get("/health", core.Ref("health"), core.Use("envelope"))
	r.Get("/echo", core.Ref("echo"), core.Use("envelope"))
	r.Get("/fixed", core.Ref("respond", core.With(map[string]any{"status": 202, "body": "soon"})), core.Use("envelope"))
	client := conform.App(t, app)
	assert.Contains(t, client.Get("/outside").Body, `"status":401`)
	assert.Contains(t, client.Get("/inside").Body, `"code":401`)
	assert.Contains(t, client.Get("/inside", "Authorization", "Bearer "+token(t, "")).Body, `"code":0`)
	assert.Contains(t, client.Send("POST", "/text", `{"city":"Bath"}`).Body, `"data":"ok"`)
	assert.Contains(t, client.Send("POST", "/text", `{}`).Body, `"field":"city"`)
	for _, path := range []string{"/health", "/echo", "/fixed"} {
		assert.Less(t, client.Get(path).Status, 300)
	}
	says(t, client.Document, "paths /inside get responses 200 content application/json schema properties data", `{"$ref":"#/components/schemas/Book"}`)

	bare := shallottest.Response{Status: 200, Header: map[string][]string{"Content-Type": {"application/json"}}, Body: `{"id":1,"title":""}`}
	assert.Error(t, client.Check("GET", "/inside", bare), "the check must be able to fail")
}

func TestALayerCountsOnlyWhereItRuns(t *testing.T) {
	app := newApp(guarded + `
middlewares:
  http:
    - {use: auth, match: /notes/*, methods: [POST]}
    - {use: auth, match: "/archive/{year}"}
    - {use: auth, match: /users/admin}
    - {use: envelope, match: /users/admin}
`)
	r := app.Router("http")
	r.Handle("GET,POST", "/notes", giving(Book{}))
	r.Get("/archive[/{year}]", giving(Book{}))
	r.Get("/users/{name}", giving(Book{}))
	client := conform.App(t, app)
	doc := client.Document
	says(t, doc, "paths /notes get security", `null`)
	says(t, doc, "paths /notes post security", `[{"auth":[]}]`)
	says(t, doc, "paths /archive get security", `null`)
	says(t, doc, "paths /archive/{year} get security", `[{"auth":[]}]`)
	says(t, doc, "paths /users/{name} get security", `[{"auth":[]},{}]`)
	assert.NotContains(t, client.Get("/users/ann").Body, "data")
	assert.Contains(t, client.Get("/users/admin", "Authorization", "Bearer "+token(t, "")).Body, "data")
}

type APIKeyOptions struct {
	Header string `yaml:"header"`
}

func (o APIKeyOptions) Describe(op *apidoc.Operation) {
	op.Authenticate(apidoc.Credential{In: "header", Name: o.Header})
	op.Refuse(401, "The key is missing or unknown.")
}

type APIKey struct{}

func (*APIKey) Describe(op *apidoc.Operation) { op.SetsHeaders(apidoc.Parameter{Name: "X-Account"}) }

func (*APIKey) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	return next.Handle(req)
}

type Failure struct {
	Reason string `json:"reason"`
}

type Errors struct{}

func (Errors) Describe(op *apidoc.Operation) { op.ErrorBody = apidoc.Content{Type: Failure{}} }

func (Errors) HandleError(_ *handler.Request, err error) (handler.Response, error) {
	return handler.JSON(422, Failure{err.Error()}), nil
}

func TestAUsersLayerIsDescribedWithNoConstructorRun(t *testing.T) {
	c := container()
	c.Register("api-key", func(APIKeyOptions) *APIKey { panic("the constructor ran") })
	app := appWith(c, `middlewares: {http: [{use: api-key, with: {header: X-Key}}]}`)
	app.Router("http").Get("/", giving(Book{}))
	code, stdout, stderr := command(t, app, "openapi")
	require.Zero(t, code, stderr)
	doc := documentOf(t, app)
	assert.Equal(t, string(doc.JSON), stdout)
	says(t, doc, "components securitySchemes", `{"api-key":{"type":"apiKey","in":"header","name":"X-Key"}}`)
	assert.Equal(t, []string{"X-Account"}, keys(doc, "paths / get responses 200 headers"))
	says(t, doc, "paths / get responses 401 description", `"The key is missing or unknown."`)
}

func TestAnErrorHandlerGivesErrorsTheirShape(t *testing.T) {
	c := container()
	c.Register("errors", func() Errors { return Errors{} })
	app := appWith(c, `exceptions: {http: [errors]}`)
	app.Router("http").Post("/", taking[Address]())
	client := conform.App(t, app)
	assert.Contains(t, client.Send("POST", "/", `{}`).Body, "reason")
	assert.NotContains(t, strings.ToLower(string(client.JSON)), "problem")
}

type careless struct {
	*APIKey
	options *APIKeyOptions
}

func (c *careless) Describe(op *apidoc.Operation) { op.Summary = c.options.Header }

func TestADescriptionThatCannotStandIsReported(t *testing.T) {
	for want, describe := range map[string]func(*apidoc.Operation){
		"the status 42":                func(op *apidoc.Operation) { op.Refuse(42, "") },
		"a guard with no credential":   func(op *apidoc.Operation) { op.Authenticate() },
		"a credential needs either":    func(op *apidoc.Operation) { op.Authenticate(apidoc.Credential{Name: "key"}) },
		`the parameter "a" in ""`:      func(op *apidoc.Operation) { op.Parameters = []apidoc.Parameter{{Name: "a"}} },
		"must encode as a JSON object": func(op *apidoc.Operation) { op.Respond(200, "", apidoc.Schema{"a": func() {}}) },
	} {
		app := newApp("")
		app.Router("http").Get("/", plain(), core.Describe(describe))
		code, _, stderr := command(t, app, "openapi")
		assert.Equal(t, 1, code)
		assert.Contains(t, stderr, want)
	}
	c := container()
	c.Register("careless", func() *careless { return &careless{} })
	app := appWith(c, "")
	app.Router("http").Get("/", plain(), core.Use("careless"))
	_, _, stderr := command(t, app, "openapi")
	assert.Contains(t, stderr, "GET /: describing careless panicked")
}

func TestAFunctionIsDescribedWhereItIsRegistered(t *testing.T) {
	c, pass := container(), new(APIKey).Process
	c.Register("session", pass, di.Describe(func(op *apidoc.Operation) {
		op.Authenticate(apidoc.Credential{In: "cookie", Name: "sid"})
	}))
	c.Register("silent", pass, di.Declare(pipeline.Contract{Guards: true}))
	app := appWith(c, "")
	app.Router("http").Get("/a", giving(Book{}), core.Use("session"))
	app.Router("http").Get("/b", giving(Book{}), core.Use("silent"))
	doc := documentOf(t, app)
	says(t, doc, "paths /a get security", `[{"session":[]}]`)
	assert.Equal(t, []string{"200", "401", "default"}, keys(doc, "paths /b get responses"), "a guard that says nothing still refuses")
}

func (Errors) FormatError(_ *handler.Request, e *handler.Error) handler.Response {
	return handler.JSON(e.Status, Failure{e.Message})
}

func TestAnErrorFormatterShapesTheRefusalsOfLayers(t *testing.T) {
	for want, formatter := range map[string]handler.ErrorFormatter{"application/json": Errors{}, "*/*": handler.ErrorFormatFunc(Errors{}.FormatError)} {
		app := newApp(guarded)
		app.Router("http").FormatErrors(formatter)
		app.Router("http").Get("/", giving(Book{}), core.Use("auth"))
		app.Router("http").Get("/wrapped", giving(Book{}), core.Use("envelope"), core.Use("auth"))
		client := conform.App(t, app)
		assert.Contains(t, client.Get("/").Body, "reason")
		assert.Equal(t, 401, client.Get("/wrapped").Status)
		assert.Equal(t, []string{want}, keys(client.Document, "paths / get responses 401 content"))
	}
}
