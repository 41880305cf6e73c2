package pipeline_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/annotations"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/tests/internal/rig"
)

type use struct {
	Use      string `json:"use"`
	Priority int    `json:"priority"`
}

type uses []use

func (list uses) yaml() string {
	text, _ := json.Marshal(append(uses{}, list...))
	return string(text)
}

func (list uses) options() (options []core.Option) {
	for _, u := range list {
		options = append(options, core.Use(u.Use, core.Priority(u.Priority)))
	}
	return options
}

func (list uses) annotations() (all []annotations.Annotation) {
	for _, u := range list {
		all = append(all, annotations.Middleware(u.Use, core.Priority(u.Priority)))
	}
	return all
}

func TestOrderIsHyperfs(t *testing.T) {
	cases := rig.Cases[struct {
		Global, Route, Controller, Method uses
		Groups                            []uses
		Want                              []string
	}](t, "../testdata/order.jsonl")
	require.Len(t, cases, 200)
	for i, c := range cases {
		t.Run(strconv.Itoa(i+1), func(t *testing.T) {
			route := fmt.Sprintf("{path: /yaml, handler: Pages.Index, middleware: %s}", c.Route.yaml())
			for i := range c.Groups {
				route = fmt.Sprintf("{middleware: %s, routes: [%s]}", c.Groups[len(c.Groups)-1-i].yaml(), route)
			}
			s := newService(t, fmt.Sprintf("middlewares: {http: %s}\nroutes: {http: [%s]}", c.Global.yaml(), route))
			group := s.Router
			for _, list := range c.Groups {
				group = group.Group("", list.options()...)
			}
			group.Get("/go", core.Ref("Pages.Index"), c.Route.options()...)
			group.Get("/value", handler.Func(new(Pages).Index), c.Route.options()...)
			annotations.Register(s.app, annotations.Controller[Pages](
				append(c.Controller.annotations(), annotations.Action((*Pages).Index, c.Method.annotations()...))...))

			server := s.serve(t)
			for _, path := range []string{"/yaml", "/go", "/value"} {
				assert.Equal(t, "index", server.Get(path).Body)
				assert.Equal(t, strings.Join(c.Want, " "), s.ran(), path)
			}
		})
	}
}

func TestRoutingIsFastRoutes(t *testing.T) {
	type request struct {
		Method, Path  string
		Status, Route int
		Params        map[string]string
		Allow         []string
	}
	sent := 0
	for i, c := range rig.Cases[struct {
		Routes   []struct{ Method, Path string }
		Requests []request
	}](t, "../testdata/routes.jsonl") {
		s := newService(t, "")
		for index, r := range c.Routes {
			s.Handle(r.Method, r.Path, handler.Func(func(req *handler.Request) (handler.Response, error) {
				params, err := json.Marshal(req.Params())
				return handler.Empty(200).WithHeader("Route", strconv.Itoa(index)).WithHeader("Params", string(params)), err
			}))
		}
		server := s.serve(t)
		for _, want := range c.Requests {
			sent++
			reply := server.Do(want.Method, want.Path, nil)
			got := request{Method: want.Method, Path: want.Path, Status: reply.Status}
			switch reply.Status {
			case http.StatusOK:
				got.Route, _ = strconv.Atoi(reply.Header.Get("Route"))
				require.NoError(t, json.Unmarshal([]byte(reply.Header.Get("Params")), &got.Params))
			case http.StatusMethodNotAllowed:
				got.Allow = strings.Split(reply.Header.Get("Allow"), ", ")
			}
			assert.Equal(t, want, got, "table %d", i+1)
		}
	}
	assert.Equal(t, 445, sent)
}
