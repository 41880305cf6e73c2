package shallottest

import (
	"errors"
	"reflect"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/signature"
	"github.com/shallot/shallot/pipeline"
)

// Key returns a layer that sets a key: for [Middleware], or as a fake.
func Key[T any](key *handler.Key[T], value T) pipeline.MiddlewareInterface {
	return pipeline.Before(func(req *handler.Request) (*handler.Request, error) { return key.Set(req, value), nil })
}

// Meta gives the route of [Middleware] some metadata.
func Meta(name, value string) pipeline.MiddlewareInterface { return meta{name: name, value: value} }

// Input gives the route of [Middleware] an input, as its action would take it. bind.Input
// returns a copy, whatever the request holds, and applies no rules.
func Input(in any) pipeline.MiddlewareInterface { return input{value: reflect.ValueOf(in)} }

// ofRoute stands among the layers for something that only a route can have.
type ofRoute struct{}

func (ofRoute) Process(*handler.Request, handler.Handler) (handler.Response, error) {
	return handler.Response{}, errors.New("shallottest.Meta and shallottest.Input work only as arguments of shallottest.Middleware")
}

type meta struct {
	ofRoute
	name, value string
}

type input struct {
	ofRoute
	value reflect.Value
}

// typed is a chain that passes for a typed action.
type typed struct {
	handler.Handler
	action signature.Action
}

func (in input) around(h handler.Handler) *typed {
	pointer := in.value
	if pointer.Kind() != reflect.Pointer {
		pointer = fields.Copy(pointer).Addr()
	}
	return &typed{h, signature.Action{
		Shape: signature.Shape{Param: in.value.Type()}, In: fields.InputOf(reflect.TypeFor[struct{}]()), Raw: true, Status: 200,
		Check: func([]string, *fields.OwnRules) error { return nil },
		Read:  func(*handler.Request) (reflect.Value, error) { return pointer, nil },
	}}
}

func (*typed) Func() any { return nil }

func (t *typed) Describe() *signature.Action { return &t.action }
