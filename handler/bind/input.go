package bind

import (
	"errors"
	"fmt"
	"reflect"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/internal/signature"
)

// Input returns the input of the route's typed action, filled and validated, for a
// layer or a hook. T is the input's type, an interface that it implements, or any,
// which is nil for an action that has no input. Name T in the layer's contract, as
// Input, and the App proves that it fits on every route.
//
// Return the error as it is. For bad input it is the one that the action would give,
// and for a request that no handler gets, the router's answer, such as a 404.
//
// Before next, Input reads the body into memory, and leaves it readable. After next,
// it returns what the action was given. The work is done once, and each caller gets a
// copy, which shares only unexported fields and those that no request fills.
//
// What a layer has read, the action gets. If the request is then changed so that its
// input reads otherwise, the action doesn't run, and the request fails with a 500.
func Input[T any](req *handler.Request) (in T, err error) {
	route, want := (*exchange.Request)(req).Exchange().Route, reflect.TypeFor[T]()
	if route.Decision != nil {
		if err := route.Env.Refusal((*exchange.Request)(req)); err != nil {
			return in, err
		}
	}
	action, _ := route.Action.(*signature.Action)
	switch {
	case action == nil:
		return in, errNoAction
	case !action.Fits(want):
		return in, fmt.Errorf("bind.Input: a layer wants a %s, but %s: put Input in its contract to find that at start-up", want, action.InputText())
	case action.Param == nil:
		return in, nil
	}
	shared, err := action.Read(req)
	if err != nil {
		return in, err
	}
	own := fields.Clone(shared.Elem())
	if own.Type() == action.Param && own.Type().AssignableTo(want) || !own.Addr().Type().AssignableTo(want) {
		reflect.ValueOf(&in).Elem().Set(own)
	} else {
		reflect.ValueOf(&in).Elem().Set(own.Addr())
	}
	return in, nil
}

var errNoAction = errors.New("bind.Input: the request has no route of an App whose handler is a typed action")
