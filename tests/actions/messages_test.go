package actions_test

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
)

type signUp struct {
	Name string `json:"name" validate:"required,min=3"`
	Team string `json:"team" validate:"omitempty,prefix=t-"`
	Age  int    `json:"age" validate:"omitempty,min=18" message:"Adults only"`
}

func register(context.Context, *signUp) error { return nil }

func addPrefixRule(c *di.Container) {
	di.Rule(c, "prefix", "must start with {param}", func(_ context.Context, text, param string) bool {
		return strings.HasPrefix(text, param)
	})
}

func TestARuleOfOnesOwnBelongsToItsContainer(t *testing.T) {
	shared := bind.Func(register)
	serve := func(rules func(*di.Container)) *core.App {
		app, c := newApp(t, "")
		rules(c)
		app.Router("http").Post("/", shared)
		return app
	}
	strict := start(t, serve(addPrefixRule))
	lax := start(t, serve(func(c *di.Container) {
		di.Rule(c, "prefix", "", func(context.Context, string, string) bool { return true })
	}))
	const body = `{"name": "Ann", "team": "x"}`
	assert.Contains(t, strict.Send("POST", "/", body).Body, `{"field":"team","message":"must start with t-"}`)
	assert.Equal(t, 204, strict.Send("POST", "/", `{"name": "Ann", "team": "t-x"}`).Status)
	assert.Equal(t, 204, lax.Send("POST", "/", body).Status)

	broken := start(t, serve(func(c *di.Container) {
		c.Provide(slog.New(slog.DiscardHandler))
		di.Rule(c, "prefix", "", func(context.Context, string, string) bool { panic("a bug") })
	}))
	assert.Equal(t, 500, broken.Send("POST", "/", body).Status)

	for want, rules := range map[string]func(*di.Container){
		"there is no such rule": func(*di.Container) {},
		"is already registered": func(c *di.Container) { addPrefixRule(c); addPrefixRule(c) },
		"it takes a int": func(c *di.Container) {
			di.Rule(c, "prefix", "", func(context.Context, int, string) bool { return true })
		},
		`"required" can't be repla`: func(c *di.Container) {
			di.Rule(c, "required", "", func(context.Context, any, string) bool { return true })
		},
	} {
		_, err := serve(rules).Check()
		assert.ErrorContains(t, err, want)
	}
}

func TestAnErrorHandlerSeesEachRuleAndItsParameter(t *testing.T) {
	app, c := newApp(t, "")
	addPrefixRule(c)
	app.Router("http").Post("/", bind.Func(register))
	app.Router("http").OnError(handler.ErrorFunc(func(_ *handler.Request, err error) (handler.Response, error) {
		e, _ := errors.AsType[*handler.Error](err)
		return handler.Text(e.Status, e.Fields[0].Rule+"="+e.Fields[0].Param), nil
	}))
	client := start(t, app)
	assert.Equal(t, "422 min=3", brief(client.Send("POST", "/", `{"name": "A"}`)))
	assert.Equal(t, "400 type=string", brief(client.Send("POST", "/", `{"name": 1}`)))
}

func TestMessagesFollowAcceptLanguageOnlyWhereTheAppSaysSo(t *testing.T) {
	app, c := newApp(t, "")
	addPrefixRule(c)
	app.Router("http").Post("/", bind.Func(register))
	client := start(t, app)
	res := client.Send("POST", "/", "{}", "Accept-Language", "zh")
	assert.Contains(t, res.Body, "is required")
	assert.Empty(t, res.Header.Get("Vary"))

	app.Languages("en", "zh", "fr")
	app.Messages("en", map[string]string{"required": "can't be blank"})
	app.Messages("fr", map[string]string{
		"required":    "{field} est obligatoire",
		"prefix":      "doit commencer par {param}",
		"Adults only": "Réservé aux adultes",
	})
	assert.Empty(t, warnings(t, app))
	assert.NoError(t, app.Reload(nil))
	for _, c := range [][3]string{
		{"de", `{}`, "can't be blank"},
		{"zh-CN,zh;q=0.9,en;q=0.8", `{}`, `"detail":"部分字段未通过校验","errors":[{"field":"name","message":"不能为空"}]`},
		{"zh", `{"name": "A"}`, "至少需要 3 个字符"},
		{"zh", `{"name": 1}`, "必须是字符串"},
		{"zh", `{"name": "Ann", "team": "x"}`, "must start with t-"},
		{"en;q=0.1,fr-CA", `{}`, "name est obligatoire"},
		{"fr", `{"name": "Ann", "team": "x"}`, "doit commencer par t-"},
		{"fr", `{"name": "Ann", "age": 1}`, "Réservé aux adultes"},
		{"fr", `{"name": "A"}`, "must have at least 3 characters"},
	} {
		res := client.Send("POST", "/", c[1], "Accept-Language", c[0])
		assert.Contains(t, res.Body, c[2])
		assert.Equal(t, "Accept-Language", res.Header.Get("Vary"))
	}
}

func TestMessagesThatAreNeverSentAreWarnedOf(t *testing.T) {
	for want, declare := range map[string]func(*core.App){
		`the language "fr" has no messages`:   func(app *core.App) { app.Languages("fr") },
		`the messages in "zh" are never sent`: func(app *core.App) { app.Messages("zh", map[string]string{"required": "必填"}) },
		`(did you mean "required"?)`:          func(app *core.App) { app.Messages("en", map[string]string{"requierd": "x"}) },
		"has {0}, which stands for nothing":   func(app *core.App) { app.Messages("en", map[string]string{"min": "{0}"}) },
	} {
		app, _ := newApp(t, "")
		declare(app)
		assert.Contains(t, warnings(t, app), want)
	}
}
