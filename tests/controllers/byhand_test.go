package controllers_test

import (
	"context"
	"fmt"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/annotations"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/core/shallottest"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/tests/controllers/base"
	"github.com/shallot/shallot/tests/controllers/shop"
)

type NoteController struct{}

type noteInput struct {
	ID int `query:"id" validate:"min=1"`
}

func (*NoteController) Index(*handler.Request) (handler.Response, error) {
	return handler.Text(200, "notes"), nil
}

func (*NoteController) ReadOne(_ context.Context, in *noteInput) (int, error) { return in.ID, nil }

type ArchiveController struct{ NoteController }

func TestOneChainHasOneOrderWhereverItIsDeclared(t *testing.T) {
	app := newShop(t, "routes: {http: [{path: /yaml, handler: echo, middleware: [a, b: 3, c: 1, d: 4]}]}")
	app.Router("http").Get("/go", core.Ref("echo"),
		core.Use("a"), core.Use("b", core.Priority(3)), core.Use("c", core.Priority(1)), core.Use("d", core.Priority(4)))
	annotations.Register(app, annotations.Controller[NoteController](
		annotations.Middleware("a"),
		annotations.Middleware("b", core.Priority(3)),
		annotations.Action((*NoteController).Index,
			annotations.Get("/"),
			annotations.Middleware("c", core.Priority(1)),
			annotations.Middleware("d", core.Priority(4)),
		),
	))
	client := shallottest.App(t, app)
	for _, path := range []string{"/yaml", "/go", "/note", "/priority"} {
		assert.Equal(t, "d b c a", trace(client.Get(path)), path)
	}
}

func TestAHandWrittenAutoControllerFindsAndInheritsActions(t *testing.T) {
	app := newApp(t, newContainer(), "")
	annotations.Register(app,
		annotations.AutoController[ArchiveController](annotations.Prefix("/"), annotations.Middleware("b")),
		annotations.AutoController[NoteController](
			annotations.Middleware("a"),
			annotations.TypedAction((*NoteController).ReadOne, annotations.Middleware("auth")),
		),
	)
	client := shallottest.App(t, app)
	for path, want := range map[string]string{
		"/note": "a: notes", "/note/index": "a: notes", "/note/readOne?id=3": "a auth: 3",
		"/": "a b: notes", "/readOne?id=4": "a b auth: 4",
	} {
		res := client.Get(path)
		assert.Equal(t, want, trace(res)+": "+res.Body, path)
	}
	assert.Equal(t, 422, client.Get("/readOne?id=0").Status)
}

func TestAControllerTakesAnyRouteOption(t *testing.T) {
	app := newApp(t, newContainer(), "")
	annotations.Register(app, annotations.Controller[base.Table[int]](
		annotations.Constructor(func() *base.Table[int] { return &base.Table[int]{Rows: []int{1}} }),
		annotations.RouteOptions(core.Host("api.example.com"), core.UseFunc(tracer("inline"))),
		annotations.TypedAction((*base.Table[int]).List, annotations.Get("/")),
	))
	client := shallottest.App(t, app)
	res := client.Get("/table", "Host", "api.example.com")
	assert.Equal(t, "inline: [1]", trace(res)+": "+res.Body)
	assert.Equal(t, 404, client.Get("/table").Status)
}

type brokenController struct{}

type byID struct {
	ID int `path:"id"`
}

func (brokenController) Show(_ context.Context, in *byID) (int, error) { return in.ID, nil }

func TestAMisplacedAnnotationIsReportedAtItsLine(t *testing.T) {
	type mistake struct {
		annotations.Annotation
		at string
	}
	here := func(a annotations.Annotation) mistake {
		_, _, line, _ := runtime.Caller(1)
		return mistake{a, fmt.Sprintf("byhand_test.go:%d: ", line)}
	}
	note, archive, index := annotations.Controller[NoteController], annotations.Controller[ArchiveController], (*NoteController).Index
	closure := func(*NoteController, *handler.Request) (handler.Response, error) { return handler.Response{}, nil }
	showAll := annotations.TypedAction[brokenController, byID, int]
	for want, m := range map[string]mistake{
		"Middleware can't be given to Register":    here(annotations.Middleware("auth")),
		"Get can't be given to a Controller":       here(note(annotations.Get("/"))),
		"Prefix can't be given to an Action":       here(note(annotations.Action(index, annotations.Prefix("/")))),
		"an Annotation is the zero value":          here(note(annotations.Annotation{})),
		"NoteController has more than one Prefix":  here(note(annotations.Prefix("/a"), annotations.Prefix("/b"))),
		"an action of NoteController must be":      here(note(annotations.Action(closure))),
		"an action of ArchiveController must be":   here(archive(annotations.Action(index))),
		"NoteController.Index is already":          here(note(annotations.Action(index), annotations.Action(index))),
		`unknown middleware "atuh"`:                here(note(annotations.Middleware("atuh"))),
		"the constructor is nil":                   here(note(annotations.Constructor(nil))),
		"the constructor of NoteController":        here(note(annotations.Constructor(shop.NewStore))),
		"Server needs a name":                      here(note(annotations.Server(""))),
		`unknown server "amdin"`:                   here(note(annotations.Server("amdin"), annotations.Action(index, annotations.Get("/")))),
		"ArchiveController embeds no struct Notes": here(archive(annotations.Embedded("Notes"))),
		"the embedded NoteController has other":    here(archive(annotations.Embedded("NoteController"), annotations.Embedded("NoteController", annotations.Without("a")))),
		"a controller is a named struct type":      here(annotations.Controller[*NoteController]()),
		"the auto controller Store has no":         here(annotations.AutoController[shop.Store]()),
		"the constructor or value is nil":          here(annotations.Component("x", nil)),
		"GET /broken: byID.ID: the route has no":   here(annotations.Controller[brokenController](showAll((*brokenController).Show, annotations.Get("/")))),
	} {
		app := newApp(t, newContainer(), "")
		annotations.Register(app, m.Annotation)
		_, err := app.Check()
		assert.ErrorContains(t, err, m.at+want)
	}
}
