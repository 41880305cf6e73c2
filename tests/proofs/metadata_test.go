package proofs_test

import (
	"testing"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

type signInOptions struct {
	Optional bool `yaml:"optional"`
}

func (o signInOptions) Contract() pipeline.Contract { return pipeline.Contract{Optional: o.Optional} }

// registerChecked adds components that need metadata, and one that may be optional.
func registerChecked(c *di.Container, user pipeline.Keys) {
	needs := di.Declare(pipeline.Contract{Meta: []string{"permission"}})
	c.Register("permit", pass, needs)
	c.Register("permit-hook", func(*pipeline.HookCall) error { return nil }, needs)
	c.Register("permitted", answer, needs)
	c.Register("token", func(signInOptions) pipeline.MiddlewareFunc { return pass }, di.Declare(pipeline.Contract{Provides: user, Guards: true}))
}

func TestALayerGetsTheMetadataThatItNeeds(t *testing.T) {
	const missing = `refused.*GET /a: "permit.*needs the metadata "permission"`
	for name, c := range map[string]struct{ rest, route, want string }{
		"set":               {"middlewares: {http: [permit]}", "handler: echo, meta: {permission: read}", ""},
		"missing":           {"middlewares: {http: [permit]}", "handler: echo", missing},
		"empty":             {"middlewares: {http: [permit]}", `handler: echo, meta: {permission: ""}`, missing},
		"misspelled":        {"middlewares: {http: [permit]}", "handler: echo, meta: {permision: read}", missing + `.*it has "permision"`},
		"the layer is off":  {"middlewares: {http: [permit]}", "handler: echo, without: permit", ""},
		"on other paths":    {"middlewares: {http: [{use: permit, match: /b/*}]}", "handler: echo}, {path: /b/c, handler: echo, meta: {permission: b}", ""},
		"for other methods": {"middlewares: {http: [{use: permit, methods: [POST, OPTIONS]}]}", "handler: echo", ""},
		"for HEAD":          {"middlewares: {http: [{use: permit, methods: [HEAD]}]}", "handler: echo", missing},
		"a hook":            {"hooks: {http: [{event: after_serve, use: permit-hook}]}", "handler: echo", missing},
		"the handler":       {"", "handler: permitted", `refused.*the handler needs the metadata "permission"`},
	} {
		t.Run(name, func(t *testing.T) {
			assertVerdict(t, c.want, verdict(c.rest+"\nroutes: {http: [{method: GET, path: /a, "+c.route+"}]}"))
		})
	}
}

func TestAnOptionalLayerPromisesNothing(t *testing.T) {
	const policy = "policies: {http: [{match: /*, require: token}]}\n"
	route := func(handler, optional string) string {
		return "routes: {http: [{path: /a, handler: " + handler + ", middleware: [{use: token, with: {optional: " + optional + "}}]}]}"
	}
	assertVerdict(t, "", verdict(policy+route("profile", "false")))
	assertVerdict(t, "refused.*is optional, so it meets no policy", verdict(policy+route("echo", "true")))
	assertVerdict(t, "refused.*is optional, so it provides no key", verdict(route("profile", "true")))
}

func TestARouteNameStandsForOneURL(t *testing.T) {
	for want, routes := range map[string]string{
		"": "{method: GET, path: /a, handler: echo, name: x}, {method: PUT, path: /a, handler: echo, name: x}",
		`refused.*ANY /b has the name "x", which ANY /a`: "{path: /a, handler: echo, name: x}, {path: /b, handler: echo, name: x}",
		"refused.*not for a group":                       "{name: x, routes: [{path: /a, handler: echo}]}",
		"refused.*name is empty":                         `{path: /a, handler: echo, name: ""}`,
	} {
		assertVerdict(t, want, verdict("routes: {http: ["+routes+"]}"))
	}
	assertVerdict(t, "refused.*only middleware and a Host", verdict("", func(app *core.App) {
		app.Router("http").Get("/", handler.Func(answer))
		app.Router("http").Use(core.Name("x"))
	}))
}

func TestMetadataIsNeededWhereEncodedSlashesLead(t *testing.T) {
	const yaml = `
middlewares: {http: [{use: permit, match: /admin/*}]}
routes: {http: [{path: /admin/*, handler: echo, meta: {permission: all}}, {path: /*, handler: echo`
	assertVerdict(t, `refused.*ANY /\*: "permit".*spelled with %2F`, verdict(yaml+"}]}"))
	assertVerdict(t, "", verdict(yaml+", without: permit}]}"))
}
