package openapi_test

import (
	"context"
	"io"
	"mime/multipart"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/cmd/cli"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/tests/openapi/pay"
)

type State string

type Member struct {
	ID       int      `json:"id" readOnly:"true" example:"7" validate:"required"`
	Password string   `json:"password" writeOnly:"true" format:"password"`
	Nick     *string  `json:"nick" deprecated:"true" example:"al"`
	State    State    `json:"state" enum:"new,old" validate:"oneof=new old"`
	Levels   []int    `json:"levels" enum:"1,2" example:"1,2" validate:"dive,oneof=1 2"`
	Mails    []string `json:"mails,omitempty" format:"email" example:"[\"a@b.example\"]"`
}

func TestTheTagsForDocumentsAreShown(t *testing.T) {
	app := newApp("")
	app.Router("http").Post("/", bind.Handler(func(_ context.Context, in *Member) (*Member, error) { return in, nil }))
	doc := documentOf(t, app)
	says(t, doc, "components schemas MemberInput properties id readOnly", "true")
	says(t, doc, "components schemas MemberInput required", `["state"]`)
	says(t, doc, "components schemas Member required", `["id","nick","state","levels"]`)
	says(t, doc, "components schemas Member properties", `{
		"id": {"type":"integer","format":"int64","readOnly":true,"examples":[7]},
		"password": {"type":"string","format":"password","writeOnly":true},
		"nick": {"type":["string","null"],"deprecated":true,"examples":["al"]},
		"state": {"type":"string","enum":["new","old"]},
		"levels": {"type":["array","null"],"items":{"type":"integer","format":"int64","enum":[1,2]},"examples":[[1,2]]},
		"mails": {"type":"array","items":{"type":"string","format":"email"},"examples":[["a@b.example"]]}}`)
}

func TestParametersAreDescribedAsTheyAreRead(t *testing.T) {
	type input struct {
		Day   time.Time             `query:"day" layout:"DateOnly" default:"2025-01-02"`
		Since time.Time             `query:"since" default:"2025-01-02" deprecated:"true"`
		All   bool                  `query:"all" default:"yes"`
		Mail  string                `query:"mail" validate:"omitempty,email"`
		Seen  []string              `cookie:"seen"`
		Token string                `header:"Authorization" validate:"required"`
		File  *multipart.FileHeader `form:"file" validate:"media_type=image/png"`
	}
	app := newApp("")
	app.Router("http").Post("/", bind.Handler(func(context.Context, *input) (io.ReadCloser, error) { return nil, nil }))
	doc := documentOf(t, app)
	says(t, doc, "paths / post parameters", `[
		{"name":"day","in":"query","schema":{"type":"string","format":"date","default":"2025-01-02"}},
		{"name":"since","in":"query","deprecated":true,"schema":{"type":"string","format":"date-time","default":"2025-01-02T00:00:00Z"}},
		{"name":"all","in":"query","schema":{"type":"boolean","default":true}},
		{"name":"mail","in":"query","schema":{"type":"string","if":{"const":""},"else":{"format":"email"}}},
		{"name":"seen","in":"cookie","style":"form","explode":false,"schema":{"type":"array","items":{"type":"string"}}}]`)
	says(t, doc, "paths / post security", `[{"Authorization":[]}]`)
	says(t, doc, "components securitySchemes Authorization", `{"type":"apiKey","in":"header","name":"Authorization"}`)
	says(t, doc, "paths / post requestBody content multipart/form-data schema properties file contentMediaType", `"image/png"`)
	assert.Equal(t, []string{"application/octet-stream"}, keys(doc, "paths / post responses 200 content"))
}

func TestAnAuthorizationFieldAddsNoSchemeBesideAGuardsOwn(t *testing.T) {
	type input struct {
		Token string `header:"authorization"`
	}
	app := newApp(guarded)
	app.Router("http").Get("/", taking[input](), core.Use("auth"))
	says(t, documentOf(t, app), "paths / get security", `[{"auth":[]}]`)
}

func TestAConstraintIsWrittenAsJavaScriptTakesIt(t *testing.T) {
	for expr, want := range map[string]string{
		`[\w-.]+`: `^[\w\-.]+$`, `[a-z\-\_]\-\:\.`: `^[a-z\-_]-:\.$`, `a]\d{2,3}`: `^a\]\d{2,3}$`, `[\d-]`: `^[\d\-]$`,
	} {
		app := newApp("")
		app.Router("http").Get("/{x:"+expr+"}", plain())
		says(t, documentOf(t, app), "paths /{x} get parameters 0 schema pattern", strconv.Quote(want))
	}
}

type Shape struct{}

func (Shape) JSONSchema() apidoc.Schema {
	return apidoc.Schema{
		"$schema": "https://json-schema.org/draft/2020-12/schema", "$id": "https://example.com/shape", "$ref": "#/$defs/Ring",
		"properties": apidoc.Schema{"p": apidoc.Schema{"minimum": 0}},
		"$defs": apidoc.Schema{
			"Ring":  apidoc.Schema{"type": "array", "items": apidoc.Schema{"anyOf": []apidoc.Schema{{"$ref": "#/$defs/Point"}, {"$ref": "#/$defs/Ring"}}}},
			"Point": apidoc.Schema{"allOf": []apidoc.Schema{{"$ref": "#/$defs/a%20b/properties/x"}, {"$ref": "#/$defs/Any"}, {"$ref": "#/properties/p"}}},
			"a b":   apidoc.Schema{"properties": apidoc.Schema{"x": apidoc.Schema{"type": "number"}}},
			"Any":   true,
		},
	}
}

func TestTheDefinitionsOfAnOwnSchemaBecomeComponents(t *testing.T) {
	app := newApp("")
	app.Router("http").Get("/", giving(Shape{}))
	doc := documentOf(t, app)
	says(t, doc, "components schemas Shape $ref", `"#/components/schemas/Ring"`)
	require.Error(t, doc.Validate(`[-1]`, "components", "schemas", "Shape"))
	require.NoError(t, doc.Validate(`[1,[2]]`, "components", "schemas", "Shape"))
	require.Error(t, doc.Validate(`[1,["2"]]`, "components", "schemas", "Shape"))
}

func TestAControllerWithNoNameOfItsOwnIsTaggedByItsPackage(t *testing.T) {
	app := newApp("")
	app.Router("http").Get("/", bind.Func(new(pay.Controller).List))
	says(t, documentOf(t, app), "paths / get tags", `["Pay"]`)
}

func TestACredentialMayBeOAuth2OrOpenIDConnect(t *testing.T) {
	app := newApp("")
	guard := func(path string, c apidoc.Credential, scopes ...string) {
		app.Router("http").Get(path, plain(), core.Describe(func(op *apidoc.Operation) {
			op.Scopes = scopes
			op.Authenticate(c)
		}))
	}
	code := apidoc.Credential{Scheme: "oauth2", AuthorizationURL: "https://id.example/a", TokenURL: "https://id.example/t"}
	guard("/read", code, "read")
	guard("/write", code, "write")
	guard("/machine", apidoc.Credential{Scheme: "OAuth2", TokenURL: "/token"})
	guard("/open", apidoc.Credential{Scheme: "openIdConnect", DiscoveryURL: "https://id.example/.well-known/openid-configuration"})
	doc := documentOf(t, app)
	says(t, doc, "paths /write get security", `[{"oauth2":["write"]}]`)
	says(t, doc, "components securitySchemes", `{
		"oauth2": {"type":"oauth2","flows":{"authorizationCode":{"authorizationUrl":"https://id.example/a","tokenUrl":"https://id.example/t","scopes":{"read":"","write":""}}}},
		"oauth22": {"type":"oauth2","flows":{"clientCredentials":{"tokenUrl":"/token","scopes":{}}}},
		"openidconnect": {"type":"openIdConnect","openIdConnectUrl":"https://id.example/.well-known/openid-configuration"}}`)

	app = newApp("")
	guard("/", apidoc.Credential{Scheme: "bearer", TokenURL: "/token"})
	_, _, stderr := command(t, app, "openapi")
	assert.Contains(t, stderr, "a credential with URLs is oauth2")
}

func BenchmarkDescribeOnePathOnManyHosts(b *testing.B) {
	type input struct {
		Page int `query:"page"`
	}
	for _, hosts := range []int{250, 1000} {
		b.Run(strconv.Itoa(hosts), func(b *testing.B) {
			for b.Loop() {
				app := newApp(guarded + "middlewares: {http: [auth, rate-limit, request-id]}")
				for i := range hosts {
					app.Router("http").Get("/", taking[input](), core.Host("h"+strconv.Itoa(i)+".example.com"))
				}
				require.Zero(b, cli.Run(b.Context(), app, []string{"openapi"}, io.Discard, io.Discard))
			}
		})
	}
}
