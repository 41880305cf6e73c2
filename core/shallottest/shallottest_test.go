package shallottest_test

import (
	"fmt"
	"log/slog"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/core/shallottest"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

func passThrough(req *handler.Request, next handler.Handler) (handler.Response, error) {
	return next.Handle(req)
}

func TestARequestArrivesAsItWasWritten(t *testing.T) {
	client := shallottest.Middleware(t, pipeline.MiddlewareFunc(passThrough), func(req *handler.Request) (handler.Response, error) {
		h := req.HTTP()
		body, err := req.ReadBody(100)
		seen := fmt.Sprint(h.Method, " ", h.Host, h.RequestURI, " ", h.Header["Content-Type"], h.Header["Accept-Encoding"], " ", string(body))
		return handler.Redirect(302, "/elsewhere").WithBody(seen), err
	})
	const host = "api.example.com"
	res := client.Send("PUT", "/a%2Fb?q=1", ` {"n": 1}`, "Host", host)
	assert.Equal(t, 302, res.Status)
	assert.Equal(t, `PUT api.example.com/a%2Fb?q=1 [application/json] []  {"n": 1}`, res.Body)
	assert.Equal(t, "POST api.example.com/ [] [] 42", client.Send("POST", "/", "42", "Host", host).Body)
	assert.Equal(t, "POST api.example.com/ [text/csv] [] {}", client.Send("POST", "/", "{}", "Host", host, "Content-Type", "text/csv").Body)
	assert.Equal(t, "GET api.example.com/x [] [] ", client.Do(httptest.NewRequest("GET", "https://"+host+"/x", nil)).Body)
}

func TestOuterLayersPrepareTheRequest(t *testing.T) {
	key := handler.NewKey[string]("user")
	signIn := pipeline.Before(func(req *handler.Request) (*handler.Request, error) { return key.Set(req, "guest"), nil })
	guard := pipeline.Before(func(req *handler.Request) (*handler.Request, error) {
		if _, ok := key.Get(req); !ok {
			return nil, handler.NewError(401, "")
		}
		return req, nil
	})
	assert.Equal(t, 401, shallottest.Middleware(t, guard, nil).Get("/").Status)
	assert.Equal(t, "ok", shallottest.Middleware(t, guard, nil, signIn).Get("/").Body)
}

type closing struct {
	handler.Func
	closed *bool
}

func (c closing) Close() error { *c.closed = true; return nil }

func TestComponentsAreClosedWhenTheTestEnds(t *testing.T) {
	closed, c, inner := false, di.New(), new(standIn)
	c.Provide(slog.New(slog.DiscardHandler))
	c.Register("page", func() closing { return closing{saying(""), &closed} })
	app := core.New(nil, c)
	app.Router("http").Get("/", core.Ref("page"))
	shallottest.App(inner, app)
	assert.False(t, closed)
	inner.end()
	assert.True(t, closed)
}

func TestMistakesEndTheTestWithTheirCause(t *testing.T) {
	inner := new(standIn)
	defer inner.end()
	broken := core.New(nil, nil)
	broken.Router("http").Get("/", saying(""), core.Use("missing"))
	client := shallottest.App(inner, core.New(nil, nil))
	for want, call := range map[string]func(){
		`unknown middleware "missing"`: func() { shallottest.App(inner, broken) },
		`"Accept" has no value`:        func() { client.Get("/", "Accept") },
		"invalid URI":                  func() { client.Get("relative") },
	} {
		func() {
			defer func() { assert.Contains(t, fmt.Sprint(recover()), want) }()
			call()
		}()
	}
}
