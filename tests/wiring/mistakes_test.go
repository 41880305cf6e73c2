package wiring_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/tests/internal/rig"
)

func pass(req *handler.Request, next handler.Handler) (handler.Response, error) {
	return next.Handle(req)
}

// mistakes returns Check's error, with the lines of Go files left out.
func mistakes(t *testing.T, app *core.App) []string {
	t.Helper()
	_, err := app.Check()
	require.Error(t, err)
	return strings.Split(regexp.MustCompile(`_test\.go:\d+`).ReplaceAllString(err.Error(), ".go"), "\n")
}

func TestEveryMistakeInAConfigurationIsReportedAtOnce(t *testing.T) {
	t.Setenv("TITLE", "from-the-environment")
	cfg, _ := config.Parse("c.yaml", []byte(`servers:
  http: {addr: "8080", trailing_slash: redirct}
dependencies:
  core.CoreMidleware: auth
  loop: knot
  knot: loop
middlewares:
  htp: [auth]
  http:
    - atuh
    - {use: auth, priorty: 1}
    - {use: auth, with: {realm: x}}
    - page
routes:
  http:
    - {method: GET, path: "/a/{id}", handler: {use: page, with: {title: A}}, without: [auht]}
    - {method: GET, path: "/a/:name", handler: {use: page, with: {title: A}}}
    - {path: "/b/{", handler: {use: page, with: {titel: B}}}
    - {path: c, handler: {use: page, with: {title: "${TITLE}", key: hunter2}}}
    - {method: "GET POST", path: /d, handler: pgae, host: "a.*.test"}
hooks:
  http:
    - {event: before_serv, use: auth}
`))
	c := di.New()
	c.Register("auth", pass)
	c.Register("page", newPage)
	assert.Equal(t, []string{
		`c.yaml:2:16: server "http": invalid addr "8080": want host:port, :port or unix:PATH, with a port up to 65535`,
		`c.yaml:2:40: unknown trailing_slash "redirct" (did you mean "redirect"?)`,
		`c.yaml:4:3: nothing uses the type "core.CoreMidleware" (did you mean "core.CoreMiddleware"?)`,
		`c.yaml:5:9: these bindings form a cycle: knot → loop → knot`,
		`c.yaml:6:9: these bindings form a cycle: loop → knot → loop`,
		`c.yaml:8:3: unknown server "htp" (did you mean "http"?)`,
		`c.yaml:10:7: unknown middleware "atuh" (did you mean "auth"?)`,
		`c.yaml:11:19: unknown key "priorty" (did you mean "priority"?)`,
		`c.yaml:12:13: "auth" takes no options: its constructor has no options struct`,
		`c.yaml:13:7: "page" is no middleware: its type *wiring_test.Page needs a method Process(*handler.Request, handler.Handler) (handler.Response, error)`,
		`c.yaml:16:88: unknown middleware "auht" (did you mean "auth"?)`,
		`c.yaml:17:7: GET /a/:name matches the same requests as GET /a/{id} at c.yaml:16`,
		`c.yaml:18:14: invalid pattern "/b/{": a "{" is not closed`,
		`c.yaml:18:50: unknown key "titel" (did you mean "title"?)`,
		`c.yaml:19:14: invalid pattern "c": it must start with "/"`,
		`c.yaml:19:32: page: title "[hidden]" doesn't go with key "[hidden]"`,
		`c.yaml:20:16: invalid method "GET POST" (for several, write a list such as [GET, POST])`,
		`c.yaml:20:47: unknown handler "pgae" (did you mean "page"?)`,
		`c.yaml:20:59: invalid host "a.*.test": want a name such as api.example.com or *.example.com, in ASCII`,
		`c.yaml:23:15: unknown event "before_serv" (did you mean "before_serve"?)`,
		`c.yaml:23:33: "auth" is no hook: its type func(*handler.Request, handler.Handler) (handler.Response, error) needs a method Hook(*pipeline.HookCall) error`,
	}, mistakes(t, core.New(cfg, c)))
}

func TestMistakesInGoComeBackWithTheirPlace(t *testing.T) {
	c := di.New()
	c.Provide(nil)
	c.Provide(func() {})
	c.Register("auth", pass)
	c.Register("auth", pass)
	c.Replace("atuh", pass)
	app := core.New(nil, c)
	r := app.Router("http")
	r.Get("/nil", nil)
	r.Get("/a", new(Page), core.UseFunc(nil))
	r.Get("/b", new(Page), core.UseFunc(pass, core.With(1)))
	r.Use(core.Without("auth"))
	r.Group("/g", core.Host("a.test")).Get("/c", new(Page), core.Host("b.test"))
	app.Router("admin").Get("/", new(Page))
	assert.Equal(t, []string{
		`mistakes.go: the constructor or value is nil`,
		`mistakes.go: a constructor returns a value, or a value and an error, but this is func()`,
		`mistakes.go: "auth" is already registered at mistakes.go`,
		`mistakes.go: there is no "atuh" to replace (did you mean "auth"?)`,
		`mistakes.go: the handler is nil`,
		`mistakes.go: the middleware is nil`,
		`mistakes.go: With is for a component that the container builds, not for a value`,
		`mistakes.go: only middleware and a Host can be bound to a pattern: give the other options to a Group`,
		`mistakes.go: the host "b.test" is outside its group's host "a.test"`,
		`mistakes.go: unknown server "admin" (known: http)`,
	}, mistakes(t, app))
}

func TestWiringMistakesUseTheUsersOwnNames(t *testing.T) {
	for want, setUp := range map[string]func(*di.Container){
		`"page" needs *wiring_test.Disk, which nothing provides (add its constructor with Provide)`: func(c *di.Container) {
			c.Register("page", func(*Disk) *Page { return nil })
		},
		`"page" needs wiring_test.Store, which nothing provides (bind wiring_test.Store to one that implements it: "wiring_test.Disk")`: func(c *di.Container) {
			c.Register("page", func(Store) *Page { return nil })
			c.Provide(new(Disk))
		},
		`"page" needs *wiring_test.Disk, which "a", "b" all provide: choose one with di.Inject`: func(c *di.Container) {
			c.Register("page", func(*Disk) *Page { return nil })
			c.Register("a", new(Disk))
			c.Register("b", new(Disk))
		},
		`these constructors need each other: disk → wiring_test.Memory → disk`: func(c *di.Container) {
			c.Register("page", func(*Memory) *Page { return nil })
			c.Register("disk", func(*Memory) *Disk { return nil })
			c.Provide(func(*Disk) *Memory { return nil })
		},
		`"page" needs wiring_test.Store, but that is bound to "log", which is a int`: func(c *di.Container) {
			c.Register("page", func(Store) *Page { return nil })
			c.Register("log", 7)
			c.Bind("wiring_test.Store", "log")
		},
	} {
		c := di.New()
		setUp(c)
		assert.Equal(t, []string{"mistakes.go: " + want}, mistakes(t, core.New(rig.Config(t, pageRoute), c)))
	}
}
