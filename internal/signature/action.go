package signature

import (
	"errors"
	"net/http"
	"reflect"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fields"
)

// Action describes a typed action. It is shared, and nothing may change it.
type Action struct {
	Shape
	// In has no members if there is no input.
	In *fields.Input
	// Raw is set if the output is a handler.Response, which is sent as it is.
	Raw bool
	// Status is that of a success, on a route that sets none.
	Status int
	// Headers has the output's fields that become headers.
	Headers []fields.Member
	// Check reports why the action can't serve a route that has these path
	// parameters, in an App with these rules of its own.
	Check func(params []string, own *fields.OwnRules) error
	// Read returns a pointer to the request's input, if the action has one. That is shared.
	Read func(*handler.Request) (reflect.Value, error)
}

// CheckStatus reports why status can't be that of an action's success.
func CheckStatus(status int) error {
	if status < 200 || status > 399 {
		return errors.New("the status of a success is from 200 to 399; for a failure, return a handler.Error")
	}
	return nil
}

// HasBody reports whether a success with this status may have a body.
func HasBody(status int) bool {
	return status != http.StatusNoContent && status != http.StatusResetContent && status != http.StatusNotModified
}
