package actions_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/annotations"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
)

func taking[In any]() handler.Handler {
	return bind.Func(func(context.Context, *In) error { return nil })
}

func giving[Out any]() handler.Handler {
	return bind.Func(func(context.Context) (out Out, _ error) { return out, nil })
}

func warningsOf(t *testing.T, methods, pattern string, h handler.Handler) string {
	app, _ := newApp(t, "")
	app.Router("http").Handle(methods, pattern, h)
	return warnings(t, app)
}

func TestAFieldNamedAfterAParameterThatNothingTakesGetsAWarning(t *testing.T) {
	type note struct {
		ID int `json:"id"`
	}
	type untagged struct{ NoteID int }
	type both struct {
		Key int `path:"id"`
		note
	}
	assert.Contains(t, warningsOf(t, "PUT", "/{id}", taking[note]()), `note.ID is not filled from the route's parameter "id": write path:"id"`)
	onGet := warningsOf(t, "GET", "/{note_id}", taking[untagged]())
	assert.Contains(t, onGet, `write path:"note_id"`)
	assert.NotContains(t, onGet, "write query")
	assert.Empty(t, warningsOf(t, "PUT", "/{id}", taking[both]()))
	assert.Empty(t, warningsOf(t, "PUT", "/{team}", taking[note]()))
}

func TestADefaultThatBreaksItsOwnRuleGetsAWarning(t *testing.T) {
	type sorted struct {
		Sort string `query:"sort" default:"name" validate:"oneof=asc desc"`
	}
	type paged struct {
		Page struct {
			Size *int `query:"size" default:"500" validate:"omitempty,max=100"`
		} `query:"page"`
	}
	type sound struct {
		Wait time.Duration `query:"wait" default:"1m" validate:"min=1s"`
		From int           `query:"from" default:"0" validate:"omitempty,min=1"`
	}
	assert.Contains(t, warningsOf(t, "GET", "/", taking[sorted]()), `sorted.Sort: its default "name" breaks its rule oneof`)
	assert.Contains(t, warningsOf(t, "GET", "/", taking[paged]()), `its default "500" breaks its rule max`)
	assert.Empty(t, warningsOf(t, "GET", "/", taking[sound]()))
}

func TestAnOutputWithNoExportedFieldGetsAWarning(t *testing.T) {
	type private struct{ id int }
	type promoted struct{ signUp }
	assert.Contains(t, warningsOf(t, "GET", "/", giving[*private]()), "private has no exported field, so it is sent as {}")
	assert.Contains(t, warningsOf(t, "GET", "/", giving[[]private]()), "private has no exported field")
	for _, h := range []handler.Handler{giving[promoted](), giving[struct{}](), giving[time.Time](), giving[[]time.Time]()} {
		assert.Empty(t, warningsOf(t, "GET", "/", h))
	}
	assert.Zero(t, private{}.id)
}

func TestEachMistakeOfAnInputNamesItsRouteAndNoneOffersOnlyOwnRules(t *testing.T) {
	type in struct {
		Name string `json:"name" binding:"required"`
		Sort string `json:"sort" validate:"oneof=asc,desc"`
	}
	app, c := newApp(t, "")
	addPrefixRule(c)
	app.Router("http").Post("/x", taking[in]())
	_, err := app.Check()
	assert.ErrorContains(t, err, "POST /x: in.Name: unknown tag")
	require.ErrorContains(t, err, `POST /x: in.Sort: bad validate rule "desc": there is no such rule; the choices of oneof take spaces between them`)
	assert.NotContains(t, err.Error(), "known: prefix")
}

type linkController struct{}

func (*linkController) Follow(context.Context, *struct{}) (string, error) { return "", nil }

func TestANameThatIsTakenIsReportedAtItsDirective(t *testing.T) {
	app, _ := newApp(t, "routes: {http: [{path: /a, name: follow, handler: echo}]}")
	annotations.Register(app, annotations.Controller[linkController](
		annotations.TypedAction((*linkController).Follow, annotations.Get("/").With(core.Name("follow")).At("links.go", 7)),
	))
	_, err := app.Check()
	assert.ErrorContains(t, err, "links.go:7: GET /link has the name")
}

func TestTheAppsMessagesTranslateItsOwnErrors(t *testing.T) {
	taken := &handler.Error{Status: 409, Code: 7, Message: "the code is taken", Fields: []handler.FieldError{{Field: "code", Message: "is taken"}}}
	app, _ := newApp(t, "")
	app.Languages("en", "zh")
	app.Messages("zh", map[string]string{"the code is taken": "短码已被占用", "is taken": "{field} 已被占用"})
	r := app.Router("http")
	r.Get("/taken", failing(taken))
	r.Get("/wrapped", failing(taken), core.Use("envelope"))
	r.Get("/other", failing(handler.NewError(404, "no {field} here")))
	client := start(t, app)

	res := client.Get("/taken", "Accept-Language", "zh-CN")
	assert.JSONEq(t, `{"title":"Conflict","status":409,"code":7,"detail":"短码已被占用","errors":[{"field":"code","message":"code 已被占用"}]}`, res.Body)
	assert.Equal(t, "zh", res.Header.Get("Content-Language"))
	assert.Contains(t, client.Get("/wrapped", "Accept-Language", "zh").Body, `"message":"短码已被占用"`)

	res = client.Get("/taken")
	assert.Contains(t, res.Body, `"message":"is taken"`)
	assert.Equal(t, "Accept-Language", res.Header.Get("Vary"))

	res = client.Get("/other", "Accept-Language", "zh")
	assert.Contains(t, res.Body, "no {field} here")
	assert.Empty(t, res.Header.Get("Content-Language"))
}

func TestAnErrorWithoutAnErrorsStatusSaysWhyItIsA500(t *testing.T) {
	assert.EqualError(t, &handler.Error{Code: 10001, Message: "no stock"}, "500 Internal Server Error, as its Status 0 is not from 400 to 599: no stock")
	assert.ErrorContains(t, handler.NewError(10404, "no such link"), "its Status 10404 is not")
	assert.EqualError(t, handler.NewError(404, "no such link"), "404 Not Found: no such link")
}
