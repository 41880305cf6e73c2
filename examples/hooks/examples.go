package main

import (
	"fmt"
	"io"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

func text(body func(req *handler.Request) string) handler.Func {
	return func(req *handler.Request) (handler.Response, error) { return handler.Text(200, body(req)), nil }
}

// events prints each event as it comes. Try /john/info/10000.
func events(r *core.Router, terminal io.Writer) {
	announce := pipeline.HookFunc(func(c *pipeline.HookCall) error {
		_, err := fmt.Fprintln(terminal, c.Event())
		return err
	})
	r.Hooks("/:name/info/{uid}", map[pipeline.Event]pipeline.Hook{
		pipeline.BeforeServe:  announce,
		pipeline.AfterServe:   announce,
		pipeline.BeforeOutput: announce,
		pipeline.AfterOutput:  announce,
	})
	r.Get("/:name/info/{uid}", text(func(req *handler.Request) string {
		return "User:" + req.Param("name") + ", uid:" + req.Param("uid")
	}))
}

// sameEvent has two hooks on one pattern, which run as they were bound. Try /.
func sameEvent(r *core.Router) {
	name, site := handler.NewKey[string]("name"), handler.NewKey[string]("site")
	set := func(key *handler.Key[string], value string) pipeline.HookFunc {
		return func(c *pipeline.HookCall) error {
			c.SetRequest(key.Set(c.Request(), value))
			_, err := fmt.Fprintln(c, "set", key.Name())
			return err
		}
	}
	r.Hook("/", pipeline.BeforeServe, set(name, "GoFrame"))
	r.Hook("/", pipeline.BeforeServe, set(site, "https://goframe.org"))
	r.Get("/", text(func(req *handler.Request) string {
		first, _ := name.Get(req)
		second, _ := site.Get(req)
		return first + "\n" + second + "\n"
	}))
}

// change alters one route's input and another's output. Try /user/info and
// /user/list/1.java.
func change(r *core.Router) {
	uid := handler.NewKey[int]("uid")
	r.Hook("/:name/info", pipeline.BeforeServe, pipeline.HookFunc(func(c *pipeline.HookCall) error {
		c.SetRequest(uid.Set(c.Request(), 1000))
		return nil
	}))
	r.Get("/:name/info", text(func(req *handler.Request) string {
		id, _ := uid.Get(req)
		return fmt.Sprintf("User:%s, uid:%d", req.Param("name"), id)
	}))

	const list = "/{object}/list/{page}.java"
	r.Hook(list, pipeline.BeforeOutput, pipeline.HookFunc(func(c *pipeline.HookCall) error {
		c.SetResponse(c.Response().WithBody(
			"Modified output content through event, object:" + c.Param("object") + ", page:" + c.Param("page")))
		return nil
	}))
	r.Get(list, text(func(req *handler.Request) string { return req.Route().Pattern() }))
}

// priority shows that the most specific pattern goes first. Try /priority/show.
func priority(r *core.Router) {
	for _, pattern := range []string{"/priority/:name", "/priority/*any", "/priority/show"} {
		r.Hook(pattern, pipeline.BeforeServe, pipeline.HookFunc(func(c *pipeline.HookCall) error {
			_, err := fmt.Fprintln(c, pattern)
			return err
		}))
	}
	r.Get("/priority/show", text(func(*handler.Request) string { return "priority service\n" }))
}

// crossOrigin lets other sites call a group. Try /api.v1/order with an Origin header.
func crossOrigin(r *core.Router) {
	api := r.Group("/api.v1")
	api.Hook("/*any", pipeline.BeforeServe, core.Ref("cors"))
	api.Get("/order", text(func(*handler.Request) string { return "GET" }))
}
