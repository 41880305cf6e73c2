package proofs_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/tests/internal/rig"
)

const adminRoute = "routes: {http: [{method: GET, path: /admin/users, handler: echo}]}\n"

func TestAGuardThatRunsOutOfItsDeclaredOrderIsWarnedOf(t *testing.T) {
	const admin = "match: /admin/*}"
	for list, want := range map[string]string{
		"{use: auth, " + admin + ", access-log": `^warned: test.yaml:2:\d+: "auth" at test.yaml:2 is declared before "access-log" at test.yaml:2, ` +
			`but runs after it on GET /admin/users, since global middleware.*give "auth" a priority of 1`,
		"{use: cors, " + admin + ", auth":                        `^warned.*"cors" .* before "auth"`,
		"{use: access-log, match: /*}, {use: auth, " + admin:     `^warned.*more specific pattern.*give "access-log" a priority of 1`,
		"{use: auth, match: /*}, {use: session, " + admin:        "", // its contract wants it first
		"{use: auth, match: /*}, {use: secure-headers, " + admin: "",

		"access-log, {use: auth, " + admin:                                                    "",
		"{use: auth, " + admin + ", {use: access-log, match: /*}":                             "",
		"{use: auth, priority: 1, " + admin + ", access-log":                                  "",
		"{use: auth, " + admin + ", access-log: 1":                                            "",
		"{use: secure-headers, " + admin + ", request-id":                                     "",
		"{use: quota, " + admin + ", auth":                                                    "", // it needs the key
		"{use: access-log, match: /*, methods: POST}, {use: auth, " + admin:                   "",
		"{use: etag, match: /*, host: a.test}, {use: auth, host: b.test, " + admin:            "",
		"{use: auth, " + admin + ", {use: auth, match: /admin/users}, {use: etag, match: /*}": "",
	} {
		t.Run(list, func(t *testing.T) { assertVerdict(t, want, verdict(adminRoute+"middlewares: {http: ["+list+"]}")) })
	}
}

func TestAGuardOnAPatternKeepsItsReleasedPlace(t *testing.T) {
	refuse := core.UseFunc(func(*handler.Request, handler.Handler) (handler.Response, error) {
		return handler.Empty(401), nil
	}, core.Named("admin-auth"))
	declare := func(priority int) func(*core.App) {
		return func(app *core.App) {
			r := app.Router("http")
			r.Use(core.Use("access-log", core.Priority(priority)), core.Use("request-id", core.Priority(priority)))
			r.Group("/admin").UseAt("/*", refuse)
		}
	}
	requestID := func(priority int) string {
		c := container()
		rig.NewLog(c)
		app := core.New(rig.Config(t, adminRoute), c)
		app.Strict()
		declare(priority)(app)
		reply := rig.Serve(t, app).Get("/admin/users")
		assert.Equal(t, 401, reply.Status)
		return reply.Header.Get("X-Request-Id")
	}
	assertVerdict(t, `^warned: reversed_test.go:\d+: "access-log" .* before "admin-auth".*\n.*"request-id" .* before "admin-auth"`, verdict(adminRoute, declare(0)))
	assert.Empty(t, requestID(0))
	assertVerdict(t, "", verdict(adminRoute, declare(1)))
	assert.NotEmpty(t, requestID(1))
}

func TestEachRouteOptionOfTheRootRouterIsObeyedOrReported(t *testing.T) {
	const refused = "^refused.*give the other options to a Group"
	for name, c := range map[string]struct {
		option core.Option
		want   string
	}{
		"Without":  {core.Without("etag"), refused},
		"Meta":     {core.Meta("a", "b"), refused},
		"Name":     {core.Name("x"), refused},
		"MaxBody":  {core.MaxBody(1), refused},
		"Status":   {core.Status(201), refused},
		"Requires": {core.Requires(handler.NewKey[int]("n")), refused},
		"no keys":  {core.Requires(), "^warned.*Requires has no key"},
		"Host":     {core.Host("a.test"), "^warned.*binds nothing"},
		"Describe": {core.Describe(nil), ""},
	} {
		t.Run(name, func(t *testing.T) {
			assertVerdict(t, c.want, verdict(adminRoute, func(app *core.App) { app.Router("http").Use(c.option) }))
			assertVerdict(t, c.want, verdict(adminRoute, func(app *core.App) { app.Router("http").UseAt("/admin/*", c.option) }))
		})
	}
	assertVerdict(t, "^warned.*Describe applies to no route", verdict(adminRoute, func(app *core.App) { app.Router("http").UseAt("/admin", core.Describe(nil)) }))
}
