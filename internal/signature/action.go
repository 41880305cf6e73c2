package signature

import (
	"errors"
	"reflect"

	"github.com/shallot/shallot/internal/fields"
)

// Source is a part of a request, named as its struct tag is.
type Source string

// The sources.
const (
	Path   Source = "path"
	Query  Source = "query"
	Header Source = "header"
	Cookie Source = "cookie"
	Form   Source = "form"
	JSON   Source = "json" // one key of a JSON object
	Body   Source = "body" // the whole JSON body
)

// Field is one way to fill a field of an input, or one header of an output.
type Field struct {
	reflect.StructField // its Index starts at the input or output

	Source     Source
	Key        string // the name that a client uses; "" for Body
	Default    string
	HasDefault bool
	Layout     string // of a time: Go's form, "unix" or "unixmilli"
	Rules      string // the validate tag
	Comma      bool   // the tag has the option comma, so a list is written a,b
	Deep       bool   // a map or struct, or a list of them, written key[name]=value
	Upload     bool
}

// Action describes a typed action. It is shared, and nothing may change it.
type Action struct {
	Shape
	// Meta is the tag of the input's bind.Meta.
	Meta reflect.StructTag
	// Fields has the input's fields, with those of embedded structs. One that has
	// several sources appears once for each. An input that is a slice or map is
	// one field from Body.
	Fields []Field
	// Raw is set if the output is a handler.Response, which is sent as it is.
	Raw bool
	// Status is that of a success, on a route that sets none.
	Status int
	// Headers has the output's fields that become headers.
	Headers []Field

	// Warnings says what in the tags has no effect.
	Warnings []string
	// Check reports why the action can't serve a route that has these path
	// parameters, in an App with these rules of its own.
	Check func(params []string, own *fields.OwnRules) error
}

// Body returns the type of the whole JSON body, if one field takes it, and otherwise nil.
func (a *Action) Body() reflect.Type {
	for _, f := range a.Fields {
		if f.Source == Body {
			return f.Type
		}
	}
	return nil
}

// CheckStatus reports why status can't be that of an action's success.
func CheckStatus(status int) error {
	if status < 200 || status > 399 {
		return errors.New("the status of a success is from 200 to 399; for a failure, return a handler.Error")
	}
	return nil
}
