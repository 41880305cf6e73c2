package actions_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/pipeline"
)

func failing(err error) handler.Handler {
	return bind.Func(func(context.Context) error { return err })
}

func plainErrors(_ *handler.Request, e *handler.Error) handler.Response {
	return handler.JSON(e.Status, map[string]any{"error": e.Message, "code": e.Code, "fields": len(e.Fields)})
}

func TestOneFormatterWritesEveryErrorBody(t *testing.T) {
	for way, c := range map[string]struct {
		yaml    string
		declare func(*core.App, *di.Container)
	}{
		"router": {"", func(app *core.App, _ *di.Container) {
			app.Router("http").FormatErrors(handler.ErrorFormatFunc(plainErrors))
		}},
		"yaml": {"servers: {http: {addr: ':0', error_format: plain-errors}}", func(_ *core.App, c *di.Container) {
			c.Register("plain-errors", plainErrors)
		}},
		"container": {"", func(_ *core.App, c *di.Container) {
			c.Provide(func() handler.ErrorFormatter { return handler.ErrorFormatFunc(plainErrors) })
		}},
	} {
		t.Run(way, func(t *testing.T) {
			app, container := newApp(t, c.yaml)
			container.Provide(slog.New(slog.DiscardHandler))
			addPrefixRule(container)
			c.declare(app, container)
			r, handled := app.Router("http"), errors.New("handled")
			r.OnError(handler.ErrorFunc(func(_ *handler.Request, err error) (handler.Response, error) {
				if errors.Is(err, handled) {
					return handler.Problem(410, "gone"), nil
				}
				return handler.Response{}, err
			}))
			r.Post("/input", bind.Func(register), core.Use("envelope"), core.MaxBody(10))
			r.Get("/coded", failing(&handler.Error{Status: 409, Code: 7, Message: "taken", Err: errors.New("secret")}))
			r.Get("/panic", bind.Func(func(context.Context) error { panic("secret") }))
			r.Get("/handled", failing(handled))
			r.Get("/answered", failing(handler.Handled(handled, handler.Problem(402, "pay"))))
			r.Get("/exit", failing(handler.Exit(handler.Problem(403, "out"))))
			r.Get("/exit-all", failing(handler.ExitAll(handler.Problem(403, "out"))))
			r.Get("/layer", failing(nil), core.UseFunc(func(*handler.Request, handler.Handler) (handler.Response, error) {
				return handler.Problem(401, "who?").WithHeader("WWW-Authenticate", "Bearer"), nil
			}))
			r.Get("/own", bind.Func(func(context.Context) (handler.Response, error) { return handler.Text(400, "mine"), nil }))
			client := start(t, app)

			body := func(status, code int, message string, fields int) string {
				return fmt.Sprintf(`%d {"code":%d,"error":%q,"fields":%d}`, status, code, message, fields)
			}
			for path, want := range map[string]string{
				"/missing": body(404, 0, "", 0), "/input": body(405, 0, "", 0), "/coded": body(409, 7, "taken", 0), "/panic": body(500, 0, "", 0),
				"/handled": body(410, 0, "gone", 0), "/answered": body(402, 0, "pay", 0), "/exit": body(403, 0, "out", 0),
				"/exit-all": body(403, 0, "out", 0), "/layer": body(401, 0, "who?", 0), "/own": "400 mine",
			} {
				assert.Equal(t, want, brief(client.Get(path)), path)
			}
			assert.Equal(t, body(422, 0, "some fields are not valid", 1), brief(client.Send("POST", "/input", "{}")))
			assert.Contains(t, brief(client.Send("POST", "/input", `{"name": "too long"}`)), `413 {"code":0`)
			assert.Equal(t, "POST", client.Get("/input").Header.Get("Allow"))
			header := client.Get("/layer").Header
			assert.Equal(t, []string{"Bearer", "application/json"}, []string{header.Get("WWW-Authenticate"), header.Get("Content-Type")})
		})
	}
}

func TestLayersSeeTheFormattedBodyAndAFormatterMayDeclineOrFail(t *testing.T) {
	app, c := newApp(t, "")
	c.Provide(slog.New(slog.DiscardHandler))
	r := app.Router("http")
	r.FormatErrors(handler.ErrorFormatFunc(func(req *handler.Request, e *handler.Error) handler.Response {
		switch req.HTTP().URL.Path {
		case "/decline":
			return handler.Response{}
		case "/panic":
			panic("a bug")
		}
		return handler.Problem(e.Status, "again:"+e.Message)
	}))
	r.Use(core.UseValue(pipeline.After(func(_ *handler.Request, res handler.Response, err error) (handler.Response, error) {
		return res.WithHeader("Seen", res.Body()), err
	})))
	client := start(t, app)
	res := client.Get("/")
	assert.Equal(t, `{"title":"Not Found","status":404,"detail":"again:"}`, res.Body)
	assert.Equal(t, res.Body, res.Header.Get("Seen"))
	for _, path := range []string{"/decline", "/panic"} {
		assert.Equal(t, `404 {"title":"Not Found","status":404}`, brief(client.Get(path)))
	}
}

func TestTheEnvelopeShowsABusinessCodeAndNeverCallsAnErrorASuccess(t *testing.T) {
	app, c := newApp(t, "")
	c.Provide(slog.New(slog.DiscardHandler))
	r := app.Router("http").Group("", core.Use("envelope"))
	r.Get("/coded", failing(&handler.Error{Status: 409, Code: 7, Message: "taken"}))
	r.Get("/plain", failing(errors.New("secret")))
	r.Get("/missing", failing(handler.NewError(404, "")))
	app.Router("http").OnError(handler.ErrorFunc(func(req *handler.Request, err error) (handler.Response, error) {
		if req.HTTP().URL.RawQuery == "soft" {
			return handler.JSON(200, "sorry"), nil
		}
		return handler.Response{}, err
	}))
	client := start(t, app)
	for path, want := range map[string]string{
		"/coded":        `409 {"code":7,"message":"taken","data":null}`,
		"/coded?soft":   `200 {"code":7,"message":"Conflict","data":"sorry"}`,
		"/plain?soft":   `200 {"code":500,"message":"Internal Server Error","data":"sorry"}`,
		"/missing?soft": `200 {"code":404,"message":"Not Found","data":"sorry"}`,
	} {
		assert.Equal(t, want, brief(client.Get(path)), path)
	}
}
