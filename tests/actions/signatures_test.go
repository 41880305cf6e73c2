// Package actions_test sends requests to typed actions in an App: their
// signatures, outputs, rules and messages, and the format of errors.
package actions_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/annotations"
	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/core/shallottest"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/tests/actions/notes"
)

func newApp(t *testing.T, yaml string) (*core.App, *di.Container) {
	t.Helper()
	cfg, err := config.Parse("test.yaml", []byte("{"+yaml+"}"))
	require.NoError(t, err)
	c := di.New()
	middleware.Register(c)
	return core.New(cfg, c), c
}

// start also requires that the App has no warning.
func start(t *testing.T, app *core.App) *shallottest.Client {
	t.Helper()
	require.Empty(t, warnings(t, app))
	return shallottest.App(t, app)
}

func warnings(t *testing.T, app *core.App) string {
	t.Helper()
	all, err := app.Check()
	require.NoError(t, err)
	return strings.Join(all, "\n")
}

func brief(res shallottest.Response) string { return fmt.Sprint(res.Status, " ", res.Body) }

func TestEverySignatureIsServedHoweverItIsDeclared(t *testing.T) {
	type controller = notes.NoteController
	for way, declare := range map[string]func(*core.App){
		"directives": notes.RegisterAnnotations,
		"annotations": func(app *core.App) {
			annotations.Register(app, annotations.AutoController[controller](annotations.Prefix("/notes"),
				annotations.Method((*controller).List, annotations.Get("/")),
				annotations.TypedAction((*controller).Create, annotations.Post("/").With(core.Status(201))),
				annotations.Method((*controller).Import, annotations.Put("/")),
				annotations.Method((*controller).Label, annotations.Put("/{id}/labels")),
				annotations.Method((*controller).Delete, annotations.Delete("/{id}")),
				annotations.Method((*controller).Reindex, annotations.Post("/reindex"), annotations.RouteOptions(core.Status(202))),
			))
		},
		"functions": func(app *core.App) {
			c, r := new(controller), app.Router("http").Group("/notes")
			r.Get("", bind.Func(c.List))
			r.Post("", bind.Handler(c.Create), core.Status(201))
			r.Put("", bind.Handler(func(ctx context.Context, in *[]notes.Note) ([]notes.Note, error) { return c.Import(ctx, *in) }))
			r.Put("/{id}/labels", bind.Func(c.Label))
			r.Delete("/{id}", bind.Func(c.Delete))
			r.Post("/reindex", bind.Func(c.Reindex), core.Status(202))
		},
	} {
		t.Run(way, func(t *testing.T) {
			app, _ := newApp(t, "")
			declare(app)
			client := start(t, app)
			created := client.Send("POST", "/notes", `{"text": "milk"}`)
			assert.Equal(t, `201 {"id":4} /notes/4`, brief(created)+" "+created.Header.Get("Location"))
			assert.Equal(t, `200 [{"text":"milk","stars":1}]`, brief(client.Get("/notes")))
			assert.Equal(t, `200 [{"text":"a","stars":3}]`, brief(client.Send("PUT", "/notes", `[{"text": "a"}]`)))
			assert.Contains(t, brief(client.Send("PUT", "/notes", `[{"text": "a"}, {}]`)), `{"field":"[1].text","message":"is required"}`)
			assert.Contains(t, brief(client.Send("PUT", "/notes", `{}`)), "the body must be a JSON array")
			assert.Equal(t, `200 {"a":"b"}`, brief(client.Send("PUT", "/notes/4/labels", `{"a": "b"}`)))
			assert.Equal(t, `422 {"title":"Unprocessable Entity","status":422,"detail":"the body must have at most 2 items"}`,
				brief(client.Send("PUT", "/notes/4/labels", `{"a": "", "b": "", "c": ""}`)))
			assert.Equal(t, "204 ", brief(client.Send("DELETE", "/notes/4", "")))
			assert.Equal(t, `404 {"title":"Not Found","status":404,"code":10404,"detail":"no such note"}`, brief(client.Send("DELETE", "/notes/5", "")))
			assert.Equal(t, "202 ", brief(client.Send("POST", "/notes/reindex", "")))
			assert.Equal(t, 405, client.Get("/notes/ping").Status, "an auto controller routes only full signatures unasked")
		})
	}
}

func TestYAMLNamesAnySignatureAndItsStatus(t *testing.T) {
	app, _ := newApp(t, "routes: {http: [{path: /ping, handler: NoteController.Ping}, {path: /add, handler: NoteController.Create, status: 202}]}")
	notes.RegisterAnnotations(app)
	client := start(t, app)
	assert.Equal(t, 204, client.Get("/ping").Status)
	assert.Equal(t, 202, client.Send("POST", "/add", `{"text": "a"}`).Status)
}

type bound struct{}

func (bound) Add(_ context.Context, in *struct {
	bind.Meta `path:"/add" method:"post" status:"201"`
	Numbers   []int `body:"json"`
},
) (int, error) {
	return len(in.Numbers), nil
}

func (bound) Clear(context.Context, *struct {
	bind.Meta `path:"/clear" method:"delete"`
},
) error {
	return nil
}

func TestBindTakesAStatusAWholeBodyAndNoOutput(t *testing.T) {
	app, _ := newApp(t, "")
	app.Router("http").Bind(new(bound))
	client := start(t, app)
	assert.Equal(t, "201 2", brief(client.Send("POST", "/add", "[5, 6]")))
	assert.Equal(t, "204 ", brief(client.Send("DELETE", "/clear", "")))
}

func TestAnOutputsFieldsBecomeHeaders(t *testing.T) {
	type page struct {
		Total    int           `header:"X-Total" json:"-"`
		Skipped  int           `header:"X-Skipped,omitempty" json:"-"`
		Next     string        `header:"X-Next" json:"-"`
		Links    []string      `header:"Link" json:"-"`
		Modified time.Time     `header:"Last-Modified" json:"-"`
		Retry    time.Duration `header:"Retry-After" json:"-"`
		Session  *http.Cookie  `header:"Set-Cookie" json:"-"`
	}
	out := &page{Links: []string{"a", "b"}, Modified: time.Unix(0, 0), Retry: time.Minute, Session: &http.Cookie{Name: "s", Value: "1"}}
	app, _ := newApp(t, "")
	r := app.Router("http").Group("", core.Use("envelope"))
	r.Get("/typed", bind.Func(func(context.Context) (*page, error) { return out, nil }))
	r.Get("/any", bind.Func(func(context.Context) (any, error) { return out, nil }))
	r.Get("/empty", bind.Func(func(context.Context) (*page, error) { return out, nil }), core.Status(204))
	r.Get("/nil", bind.Func(func(context.Context) (*page, error) { return nil, nil }))
	client := start(t, app)
	for _, path := range []string{"/typed", "/any", "/empty"} {
		header := client.Get(path).Header
		for _, name := range []string{"Date", "Content-Length", "Content-Type"} {
			header.Del(name)
		}
		assert.Equal(t, http.Header{
			"X-Total": {"0"}, "Link": {"a", "b"}, "Last-Modified": {"Thu, 01 Jan 1970 00:00:00 GMT"}, "Retry-After": {"60"}, "Set-Cookie": {"s=1"},
		}, header, path)
	}
	assert.Equal(t, `200 {"code":0,"message":"OK","data":null}`, brief(client.Get("/nil")))
}

func TestMistakesInAnActionKeepTheAppFromStarting(t *testing.T) {
	none := bind.Func(func(context.Context) error { return nil })
	for want, declare := range map[string]func(*core.Router){
		"the action is a func() error, but must be": func(r *core.Router) { r.Get("/", bind.Func(func() error { return nil })) },
		"the action is nil":                         func(r *core.Router) { r.Get("/", bind.Func(nil)) },
		"has the status 404":                        func(r *core.Router) { r.Get("/", none, core.Status(404)) },
		"has the status 0":                          func(r *core.Router) { r.Get("/", none, core.Status(0)) },
		"can be bound to a pattern":                 func(r *core.Router) { r.UseAt("/*", core.Status(201)) },
	} {
		app, _ := newApp(t, "")
		declare(app.Router("http"))
		_, err := app.Check()
		assert.ErrorContains(t, err, want)
	}
}

func TestWhatHasNoEffectOnAnyRouteIsWarnedOf(t *testing.T) {
	type listing struct {
		Page int `form:"page" json:"page"`
		Size int `query:"size" json:"size"`
	}
	list := bind.Handler(func(context.Context, *listing) (int, error) { return 0, nil })
	plain := handler.Func(func(*handler.Request) (handler.Response, error) { return handler.Empty(200), nil })
	for want, declare := range map[string]func(*core.Router){
		`listing.Page comes from the body, which a GET doesn't have, so it is never filled: write query:"page"`: func(r *core.Router) { r.Get("/", list) },
		"the status 201 has no effect": func(r *core.Router) { r.Post("/", plain, core.Status(201)) },
		"a 204 has no body":            func(r *core.Router) { r.Post("/", list, core.Status(204)) },
	} {
		app, _ := newApp(t, "")
		declare(app.Router("http"))
		assert.Contains(t, warnings(t, app), want)
		assert.NotContains(t, warnings(t, app), "\n")
	}

	app, _ := newApp(t, "")
	shared := app.Router("http").Group("", core.Status(202))
	shared.Get("/", list)
	shared.Post("/", list)
	shared.Put("/", plain)
	assert.Empty(t, warnings(t, app))
}
