package controllers_test

import (
	"context"
	"io"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/core/shallottest"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/pipeline"
)

type SayInput struct {
	bind.Meta `path:"/hello/{name}" method:"get,post"`
	Name      string `path:"name" validate:"max=5"`
	Mood      string `json:"mood"`
}

type Hello struct{}

func (Hello) Say(_ context.Context, in *SayInput) (map[string]string, error) {
	return map[string]string{"to": in.Name + in.Mood}, nil
}

type waveInput struct {
	bind.Meta `path:"/wave/{how}"`
	How       string `path:"how"`
}

func (*Hello) Wave(_ context.Context, in *waveInput) (handler.Response, error) {
	switch in.How {
	case "stream":
		return handler.Reader(200, "text/plain", strings.NewReader("streamed")), nil
	case "exit":
		return handler.Response{}, handler.Exit(handler.JSON(200, "finished"))
	}
	return handler.Text(200, "plain"), nil
}

func TestBindTakesRoutesFromTheInputsTags(t *testing.T) {
	app := newApp(t, newContainer(), "")
	group := app.Router("http").Group("/v1", core.Use("a")).Group("/sub", core.Use("b"))
	group.Bind(new(Hello), core.Use("c"))
	client := shallottest.App(t, app)

	res := client.Send("POST", "/v1/sub/hello/you", `{"mood": "!", "name": "other"}`)
	assert.Equal(t, `a b c: {"to":"you!"}`, trace(res)+": "+res.Body)
	assert.Equal(t, `{"to":"you"}`, client.Get("/v1/sub/hello/you").Body)
	assert.Equal(t, 405, client.Send("PUT", "/v1/sub/hello/you", "").Status)
	assert.Equal(t, "plain", client.Send("PURGE", "/v1/sub/wave/hand", "").Body)
}

func TestTheEnvelopeWrapsValuesAndErrorsButNoFinishedResponse(t *testing.T) {
	app := newApp(t, newContainer(), "")
	app.Router("http").Bind(new(Hello), core.Use("envelope"))
	client := shallottest.App(t, app)
	for path, want := range map[string]string{
		"/hello/you":      `{"code":0,"message":"OK","data":{"to":"you"}}`,
		"/hello/everyone": `{"code":422,"message":"some fields are not valid","data":[{"field":"name","message":"must have at most 5 characters"}]}`,
		"/wave/stream":    "streamed",
		"/wave/exit":      `"finished"`,
		"/wave/hand":      "plain",
	} {
		assert.Equal(t, want, client.Get(path).Body, path)
	}
}

func TestATypedActionKeepsToItsRoutesBodyLimit(t *testing.T) {
	app := newApp(t, newContainer(), "")
	app.Router("http").Group("/small", core.MaxBody(64)).Bind(new(Hello))
	app.Router("http").Group("/large", core.MaxBody(12<<20)).Bind(new(Hello))
	client := shallottest.App(t, app)

	chunked := httptest.NewRequest("POST", "/small/hello/you", io.MultiReader(strings.NewReader(`{"mood": "`+strings.Repeat("!", 64)+`"}`)))
	chunked.Header.Set("Content-Type", "application/json")
	assert.Equal(t, 413, client.Do(chunked).Status)
	assert.Equal(t, 200, client.Send("POST", "/large/hello/you", `{"other": "`+strings.Repeat("!", 11<<20)+`"}`).Status)
}

func TestAPathFieldMayComeFromAnOptionalTail(t *testing.T) {
	type input struct {
		Year int `path:"year" default:"2000"`
	}
	app := newApp(t, newContainer(), "")
	app.Router("http").Get("/archive[/{year}]", bind.Handler(func(_ context.Context, in *input) (int, error) { return in.Year, nil }))
	client := shallottest.App(t, app)
	assert.Equal(t, "2000", client.Get("/archive").Body)
	assert.Equal(t, "1999", client.Get("/archive/1999").Body)
}

type only[In any] struct{}

func (only[In]) Act(context.Context, *In) (string, error) { return "", nil }

type noError struct{}

func (noError) Act(context.Context, *SayInput) string { return "" }

type needsUser struct{ Hello }

func (needsUser) Contract() pipeline.Contract {
	return pipeline.Contract{Requires: pipeline.Keys{handler.NewKey[string]("user")}}
}

func TestBindReportsWhatItCannotRoute(t *testing.T) {
	type noPath struct{ bind.Meta }
	type misspelt struct {
		bind.Meta `path:"/x" methd:"get"`
	}
	type guarded struct {
		bind.Meta `path:"/x" middleware:"auth"`
	}
	type noParameter struct {
		bind.Meta `path:"/x"`
		ID        int `path:"id"`
	}
	for want, controller := range map[string]any{
		"but this is a <nil>":                   nil,
		"but this is a controllers_test.Hello":  Hello{},
		"but this is a *controllers_test.Hello": (*Hello)(nil),
		"has no action to bind":                 new(NoteController),
		"noError.Act takes an input":            new(noError),
		"has the tag ``":                        new(only[noPath]),
		`methd:"get"`:                           new(only[misspelt]),
		`middleware:"auth"`:                     new(only[guarded]),
		`the route has no parameter "id"`:       new(only[noParameter]),
		`"user"`:                                new(needsUser),
	} {
		app := newApp(t, newContainer(), "")
		app.Router("http").Bind(controller)
		_, err := app.Check()
		assert.ErrorContains(t, err, want)
		assert.ErrorContains(t, err, "bind_test.go:")
	}
}
