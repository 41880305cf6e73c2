package actions_test

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/dig"

	"github.com/shallot/shallot/annotations"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/actions/ledger"
	"github.com/shallot/shallot/tests/internal/rig"
)

type (
	member struct{ Name string }
	shelf  struct{ of *member }
	depot  struct{ name string }
	none   = struct{}
)

var memberKey = handler.NewKey[*member]("member")

// providing registers a layer that sets key from the request.
func providing[T any](c *di.Container, name string, key *handler.Key[T], value func(*handler.Request) T) {
	c.Register(name, pipeline.Before(func(req *handler.Request) (*handler.Request, error) { return key.Set(req, value(req)), nil }),
		di.Declare(pipeline.Contract{Provides: pipeline.Keys{key}}))
}

// withMembers has the layer "member", and a scoped *shelf.
func withMembers(t *testing.T, yaml string) (*core.App, *di.Container, *core.Router) {
	app, c := newApp(t, yaml)
	providing(c, "member", memberKey, func(req *handler.Request) *member { return &member{req.HTTP().Header.Get("X-User")} })
	c.Scoped(newShelf)
	return app, c, app.Router("http")
}

func newShelf(m *member) *shelf { return &shelf{m} }

func showMember(_ context.Context, _ *none, m *member) (string, error) { return m.Name, nil }

func showShelf(_ context.Context, _ *none, s *shelf) (string, error) { return s.of.Name, nil }

func takes[T any]() handler.Handler {
	return bind.Func(func(_ context.Context, _ *none, v T) (string, error) { return fmt.Sprint(v), nil })
}

func TestDirectivesGiveActionsKeysAndScopedValues(t *testing.T) {
	app, c := newApp(t, "edition: 2, middlewares: {http: [request-id]}")
	log := rig.NewLog(c)
	ledger.RegisterAnnotations(app)
	client := start(t, app)
	pay := func(host, user string) string {
		return brief(client.Send("POST", "/ledger", `{"from": "ann", "amount": 5}`, "Host", host, "X-User", user))
	}
	assert.Equal(t, []string{"201 5", "201 10", "201 5"}, []string{pay("a", "ann"), pay("a", "ann"), pay("b", "ann")})
	assert.Contains(t, pay("a", "bo"), "403")
	assert.Equal(t, "200 ann@a", brief(client.Get("/ledger/me", "Host", "a", "X-User", "ann")))
	assert.Contains(t, log.String(), `input="&{From:ann Amount:5}" status=403`)
}

type greeter struct{}

type greeterInput struct {
	bind.Meta `path:"/bound/{word}" method:"get"`
	Word      string `path:"word"`
}

func (*greeter) Say(_ context.Context, in *greeterInput, m *member, s *shelf) (string, error) {
	return fmt.Sprint(in.Word, " ", m.Name, " ", s.of == m), nil
}

func (*greeter) Plain(context.Context, *none) (string, error) { return "plain", nil }

func TestEveryWayToAnActionSuppliesItsParameters(t *testing.T) {
	app, _, r := withMembers(t, "middlewares: {http: [member]}, routes: {http: [{method: GET, path: '/yaml/{word}', handler: greeter.Say}]}")
	annotations.Register(app, annotations.Controller[greeter]())
	r.Bind(new(greeter))
	r.Get("/func/{word}", bind.Func(new(greeter).Say))
	r.Post("/list", bind.Func(func(_ context.Context, in []int, m *member, req *handler.Request) error {
		return handler.NewError(418, fmt.Sprint(in, m.Name, req.HTTP().Method))
	}))
	client := start(t, app)
	for _, way := range []string{"bound", "func", "yaml"} {
		assert.Equal(t, "200 hi ann true", brief(client.Get("/"+way+"/hi", "X-User", "ann")), way)
	}
	assert.Contains(t, client.Send("POST", "/list", "[1]", "X-User", "ann").Body, "[1]annPOST")
}

func TestAnAutoControllerRoutesNoMethodWithFurtherParameters(t *testing.T) {
	app, _ := newApp(t, "")
	annotations.Register(app, annotations.AutoController[greeter]())
	client := start(t, app)
	assert.Equal(t, 200, client.Get("/greeter/plain").Status)
	assert.Equal(t, 404, client.Get("/greeter/say").Status)
}

func TestOneActionTakesEachRoutesOwnKey(t *testing.T) {
	app, c, r := withMembers(t, "")
	providing(c, "robot", handler.NewKey[*member]("robot"), func(*handler.Request) *member { return &member{"robot"} })
	shared := bind.Func(showShelf)
	r.Get("/a", shared, core.Use("member"))
	r.Get("/b", shared, core.Use("robot"))
	client := start(t, app)
	assert.Equal(t, "ann robot", client.Get("/a", "X-User", "ann").Body+" "+client.Get("/b", "X-User", "ann").Body)
}

type stock struct {
	dig.In
	Member *member
	Shelf  *shelf
	Spare  *depot   `name:"spare"`
	All    []string `group:"labels"`
	Absent *greeter `optional:"true"`
}

func TestAScopedConstructorTakesAllThatItMay(t *testing.T) {
	type summary string
	app, c, r := withMembers(t, "middlewares: {http: [member]}, settings: {site: {name: north}}")
	di.Settings[struct{ Name string }](c, "site")
	c.Provide(&depot{"main"})
	c.Register("spare", func() *depot { return &depot{"spare"} })
	c.Provide(func() string { return "label" }, di.Group("labels"))
	c.Scoped(func(ctx context.Context, in stock, main *depot, req *handler.Request, site struct{ Name string }, s *shelf) summary {
		own, _ := handler.FromContext(ctx)
		return summary(fmt.Sprintln(in.Member.Name, in.Spare.name, in.All, in.Absent, main.name, site.Name, own == req, s == in.Shelf))
	})
	c.Scoped(func(d *depot) int { return len(d.name) }, di.Inject("spare"))
	r.Get("/", takes[summary]())
	r.Get("/injected", takes[int]())
	client := start(t, app)
	assert.Equal(t, "ann spare [label] <nil> main north true true\n", client.Get("/", "X-User", "ann").Body)
	assert.Equal(t, "bo spare [label] <nil> main north true true\n", client.Get("/", "X-User", "bo").Body)
	assert.Equal(t, "5", client.Get("/injected").Body)
}

func (s *shelf) String() string { return "the shelf of " + s.of.Name }

func TestBindingsFakesAndDefaultsApplyToScopedValues(t *testing.T) {
	for name, test := range map[string]struct {
		yaml  string
		setUp func(*di.Container)
		want  string
	}{
		"a type's binding": {"", di.BindType[fmt.Stringer, *shelf], "ann"},
		"YAML's binding":   {"dependencies: {fmt.Stringer: actions_test.shelf}", func(*di.Container) {}, "ann"},
		"a fake": {"", func(c *di.Container) {
			di.BindType[fmt.Stringer, *shelf](c)
			di.ReplaceType(c, &shelf{&member{"fake"}})
		}, "fake"},
		"a default that gives way": {"", func(c *di.Container) {
			c.Scoped(func() fmt.Stringer { return &shelf{&member{"default"}} }, di.Default())
			c.Scoped(func(s *shelf) fmt.Stringer { return s })
		}, "ann"},
	} {
		app, c, r := withMembers(t, test.yaml)
		test.setUp(c)
		r.Get("/", takes[fmt.Stringer](), core.Use("member"))
		assert.Equal(t, "the shelf of "+test.want, start(t, app).Get("/", "X-User", "ann").Body, name)
	}
}

func TestAKeyWinsOverADefaultComponent(t *testing.T) {
	app, c, r := withMembers(t, "")
	own := slog.New(slog.DiscardHandler)
	providing(c, "log", handler.NewKey[*slog.Logger]("log"), func(*handler.Request) *slog.Logger { return own })
	c.Scoped(func(log *slog.Logger) bool { return log == own })
	r.Get("/own", takes[bool](), core.Use("log"))
	r.Get("/default", takes[bool]())
	client := start(t, app)
	assert.Equal(t, "true false", client.Get("/own").Body+" "+client.Get("/default").Body)
}

type (
	hen struct{}
	egg struct{}
)

func newHen(*egg) *hen { return nil }
func newEgg(*hen) *egg { return nil }

func TestEachMistakeInAParameterStopsStartUp(t *testing.T) {
	const here = `arguments_test.go:\d+`
	for name, test := range map[string]struct {
		setUp func(*di.Container, *core.Router)
		want  string
	}{
		"no provider on one route": {func(_ *di.Container, r *core.Router) {
			r.Get("/a", bind.Func(showMember), core.Use("member"))
			r.Get("/b", bind.Func(showMember))
		}, `GET /b: actions_test.showMember takes a \*actions_test.member, but no layer provides.*\n  add a layer that always provides one, such as "member"`},
		"none for a scoped constructor": {func(_ *di.Container, r *core.Router) { r.Get("/", bind.Func(showShelf)) },
			`GET /: actions_test.newShelf at \S*` + here + ` takes a \*actions_test.member, but no layer`},
		"an optional provider": {func(_ *di.Container, r *core.Router) {
			r.Get("/", takes[middleware.Claims](), core.Use("jwt", core.With(map[string]any{"secret": strings.Repeat("s", 32), "optional": true})))
		}, `"jwt" is optional, so it provides no key`},
		"an optional provider beside another key of the type": {func(_ *di.Container, r *core.Router) {
			r.Get("/", takes[string](), core.Use("request-id"), core.Use("jwt", core.With(map[string]any{"secret": strings.Repeat("s", 32), "optional": true})))
		}, `takes a string, but the keys "request-id" and "subject" both have that type`},
		"a component in place of a forgotten key": {func(c *di.Container, r *core.Router) {
			c.Provide(new(member))
			r.Get("/guarded", bind.Func(showMember), core.Use("member"))
			r.Get("/", bind.Func(showShelf))
		}, `GET /: .* both the key "member" and a component`},
		"the input in a scoped constructor": {func(c *di.Container, r *core.Router) {
			c.Scoped(func(*none) int { return 0 })
			r.Get("/", takes[int]())
		}, `call bind.Input`},
		"a provider for some paths": {func(_ *di.Container, r *core.Router) {
			r.UseAt("/a/*", core.Use("member"))
			r.Get("/{x}/b", bind.Func(showShelf))
		}, `(?s)newShelf .* needs the key "member", but "member", which provides it, runs only on /a/\*.*widen its pattern`},
		"a provider that is removed": {func(_ *di.Container, r *core.Router) {
			r.Group("/", core.Use("member")).Get("/", bind.Func(showMember), core.Without("member"))
		}, `is removed by without at \S*` + here},
		"two keys of one type": {func(c *di.Container, r *core.Router) {
			providing(c, "name", middleware.SubjectKey, func(*handler.Request) string { return "" })
			r.Get("/", takes[string](), core.Use("request-id"), core.Use("name"))
		}, `(?s)takes a string, but the keys "request-id" and "subject" both have that type.*a type of its own`},
		"a key and a scoped value": {func(c *di.Container, r *core.Router) {
			c.Scoped(func() *member { return nil })
			r.Get("/", bind.Func(showMember), core.Use("member"))
		}, `both the key "member" and what \S+ at \S*` + here + ` returns`},
		"a key and a component": {func(c *di.Container, r *core.Router) {
			c.Provide(new(member))
			r.Get("/", bind.Func(showShelf), core.Use("member"))
		}, `both the key "member" and a component`},
		"an optional key": {func(c *di.Container, r *core.Router) {
			c.Scoped(func(struct {
				dig.In
				M *member `optional:"true"`
			}) int {
				return 0
			})
			r.Get("/", takes[int](), core.Use("member"))
		}, `only a component can be optional`},
		"a pointer too few": {func(_ *di.Container, r *core.Router) { r.Get("/", takes[member](), core.Use("member")) },
			`"member" provides the key "member", which is a \*actions_test.member: take that`},
		"a component in an action": {func(c *di.Container, r *core.Router) {
			c.Provide(new(depot))
			r.Get("/", takes[*depot]())
		}, `that is a component: take it in the controller's constructor`},
		"a cycle": {func(c *di.Container, r *core.Router) {
			c.Scoped(newHen)
			c.Scoped(newEgg)
			r.Get("/", takes[*hen]())
		}, `need each other: actions_test.newHen → actions_test.newEgg → actions_test.newHen`},
		"a component that needs a scoped value": {func(c *di.Container, r *core.Router) {
			c.Register("shelves", func(*shelf) http.Handler { return nil })
			r.Get("/", core.Ref("shelves"))
		}, `"shelves" needs \*actions_test.shelf, which is scoped at \S*` + here + `.*take it as a parameter of the action`},
		"one that needs it through a binding": {func(c *di.Container, r *core.Router) {
			di.BindType[fmt.Stringer, *shelf](c)
			c.Register("shelves", func(fmt.Stringer) http.Handler { return nil })
			r.Get("/", core.Ref("shelves"))
		}, `needs fmt.Stringer, which is scoped`},
		"a component that lacks its own": {func(c *di.Container, r *core.Router) {
			c.Provide(func(*hen) *depot { return nil })
			c.Scoped(func(*depot) int { return 0 })
			r.Get("/", takes[int]())
		}, `needs \*actions_test.hen, which nothing provides`},
		"a declared key": {func(c *di.Container, r *core.Router) {
			c.Scoped(func() int { return 0 }, di.Declare(pipeline.Contract{Requires: pipeline.Keys{memberKey}}))
			r.Get("/", takes[int]())
		}, `needs the key "member", but no layer provides it`},
		"declared metadata": {func(c *di.Container, r *core.Router) {
			c.Scoped(func() int { return 0 }, di.Declare(pipeline.Contract{Meta: []string{"table"}}))
			r.Get("/", takes[int]())
		}, `needs the metadata "table"`},
		"a layer's contract": {func(c *di.Container, r *core.Router) {
			c.Scoped(func() int { return 0 }, di.Declare(pipeline.Contract{Guards: true}))
			r.Get("/", takes[int]())
		}, `is no layer`},
		"scoped twice":        {func(c *di.Container, _ *core.Router) { c.Scoped(newShelf) }, `already scoped at \S*` + here},
		"scoped and provided": {func(c *di.Container, _ *core.Router) { c.Provide(newShelf) }, `already provided at \S*` + here},
		"a ready value":       {func(c *di.Container, _ *core.Router) { c.Scoped(new(depot)) }, `Scoped takes a constructor`},
		"two values":          {func(c *di.Container, _ *core.Router) { c.Scoped(func() (int, bool) { return 0, false }) }, `returns one value`},
		"a group":             {func(c *di.Container, _ *core.Router) { c.Scoped(newHen, di.Group("hens")) }, `can't join a group`},
		"the context":         {func(c *di.Container, _ *core.Router) { c.Scoped(context.Background) }, `always the request's own`},
		"no input": {func(_ *di.Container, r *core.Router) {
			r.Get("/", bind.Func(func(context.Context, string) error { return nil }))
		}, `_ \*struct\{\} if there is none`},
		"a chain around it": {func(_ *di.Container, r *core.Router) {
			r.Get("/", pipeline.Chain(bind.Func(showMember)), core.Use("member"))
		}, `make the action itself the route's handler`},
		"a constructor around it": {func(c *di.Container, r *core.Router) {
			c.Register("made", func() handler.Handler { return bind.Func(showMember) })
			r.Get("/", core.Ref("made"), core.Use("member"))
		}, `make the action itself the route's handler`},
	} {
		t.Run(name, func(t *testing.T) {
			app, c, r := withMembers(t, "")
			test.setUp(c, r)
			_, err := app.Handler("http")
			require.Error(t, err)
			assert.Regexp(t, `^\S*`+here+": ", err.Error())
			assert.Regexp(t, test.want, err.Error())
			if name != "a constructor around it" { // which check doesn't run
				_, checked := app.Check()
				assert.EqualError(t, checked, err.Error())
			}
		})
	}
}

type closable struct{ io.Closer }

func TestParametersThatMayGetSomethingElseAreWarnedOf(t *testing.T) {
	for name, test := range map[string]struct {
		setUp func(*di.Container, *core.Router)
		want  string
	}{
		"an input of a key's type": {func(_ *di.Container, r *core.Router) {
			r.Put("/", bind.Func(func(context.Context, *member) error { return nil }), core.Use("member"))
		}, `which the client fills, but that type is also that of the key "member"`},
		"an input of a scoped type": {func(_ *di.Container, r *core.Router) {
			r.Put("/", bind.Func(func(context.Context, *shelf) error { return nil }))
		}, `that type is also scoped at`},
		"the same without the layer": {func(_ *di.Container, r *core.Router) {
			r.Put("/", bind.Func(func(context.Context, *member) error { return nil }))
		}, ""},
		"the same beside the key's value": {func(_ *di.Container, r *core.Router) {
			r.Put("/", bind.Func(func(_ context.Context, _, _ *member) error { return nil }), core.Use("member"))
		}, ""},
		"a string on a route that lacks its guard": {func(c *di.Container, r *core.Router) {
			providing(c, "name", middleware.SubjectKey, func(*handler.Request) string { return "" })
			r.Get("/guarded", giving[string](), core.Use("name"))
			r.Get("/", takes[string](), core.Use("request-id"))
		}, `gets the key "request-id", but elsewhere the key "subject" has that type too`},
		"a string that is named": {func(c *di.Container, r *core.Router) {
			providing(c, "name", middleware.SubjectKey, func(*handler.Request) string { return "" })
			r.Get("/guarded", giving[string](), core.Use("name"))
			r.Get("/", takes[string](), core.Use("request-id"), core.Requires(middleware.RequestIDKey))
		}, ""},
		"a Close that nothing calls": {func(c *di.Container, _ *core.Router) { c.Scoped(func() *closable { return nil }) },
			`nothing calls the Close method of the scoped *actions_test.closable`},
		"one with a clean-up":    {func(c *di.Container, _ *core.Router) { c.Scoped(func() (*closable, func()) { return nil, nil }) }, ""},
		"one that it was handed": {func(c *di.Container, _ *core.Router) { c.Scoped(func(io.Closer) *closable { return nil }) }, ""},
		"a decorator":            {func(c *di.Container, _ *core.Router) { c.Decorate(func(s *shelf) *shelf { return s }) }, "it is scoped at"},
	} {
		app, c, r := withMembers(t, "")
		r.Get("/other", giving[string]())
		if test.setUp(c, r); test.want == "" {
			assert.Empty(t, warnings(t, app), name)
		} else {
			assert.Contains(t, warnings(t, app), test.want, name)
		}
	}
}

func TestAnActionNeverGetsAZeroValueForABrokenPromise(t *testing.T) {
	app, c, r := withMembers(t, "")
	log := rig.NewLog(c)
	c.Register("idle", pipeline.Before(func(*handler.Request) (*handler.Request, error) { return nil, nil }), di.Declare(pipeline.Contract{Provides: pipeline.Keys{memberKey}}))
	r.Get("/", bind.Func(showShelf), core.Use("idle"))
	assert.Equal(t, 500, start(t, app).Get("/").Status)
	assert.Regexp(t, `idle.* promised the key .*member.* reached .*newShelf`, log.String())
}

func TestAKeyMayBeSetOnAContext(t *testing.T) {
	ctx := memberKey.With(t.Context(), &member{"job"})
	m, ok := memberKey.From(ctx)
	require.True(t, ok)
	assert.Equal(t, "job", m.Name)
	_, ok = handler.NewKey[*member]("member").From(ctx)
	assert.False(t, ok)

	app, c, r := withMembers(t, "")
	c.Register("plain", func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			next.ServeHTTP(w, r.WithContext(memberKey.With(r.Context(), &member{"net/http"})))
		})
	}, di.Declare(pipeline.Contract{Provides: pipeline.Keys{memberKey}}))
	action := bind.Func(func(ctx context.Context, _ *none, m *member) (string, error) {
		same, _ := memberKey.From(ctx)
		other, _ := memberKey.From(memberKey.With(ctx, &member{"job"}))
		return m.Name + " " + same.Name + " " + other.Name, nil
	})
	r.Get("/alone", action, core.Use("plain"))
	r.Get("/later", action, core.Use("member"), core.Use("plain"))
	r.Get("/earlier", action, core.Use("plain"), core.Use("member"))
	r.Get("/bare", action, core.Use("member"), core.UseFunc(pipeline.Before(func(req *handler.Request) (*handler.Request, error) {
		return req.WithContext(memberKey.With(req.HTTP().Context(), &member{"bare"})), nil
	})))
	client := start(t, app)
	assert.Equal(t, "bare bare job", client.Get("/bare", "X-User", "ann").Body)
	assert.Equal(t, "net/http net/http job", client.Get("/alone").Body)
	assert.Equal(t, "net/http net/http job", client.Get("/later", "X-User", "ann").Body)
	assert.Equal(t, "ann ann job", client.Get("/earlier", "X-User", "ann").Body)
}
