// Package bind makes handlers of typed actions: functions that take a struct
// filled from the request, and return a value.
//
//	type Rename struct {
//		ID    int    `path:"id"`
//		Title string `json:"title" validate:"required,max=200"`
//	}
//
//	func rename(ctx context.Context, in *Rename) (*Book, error) { … }
//
//	router.Put("/books/{id}", bind.Handler(rename))
//
// # Input
//
// A tag says where each field comes from:
//
//	path:"id"           a parameter of the route
//	query:"page"        the query string
//	header:"X-Tenant"   a header
//	cookie:"session"    a cookie
//	form:"title"        a URL-encoded or multipart form
//	form:"cover"        an upload, for *multipart.FileHeader or a slice of them
//	json:"title"        the JSON body, which also fills fields with none of these tags
//	body:"json"         the whole JSON body, for a slice or map
//	default:"20"        the value when the request has none, at any depth
//	layout:"02/01/2006" the form of a time, or "unix" or "unixmilli"
//	validate:"min=1"    rules of github.com/go-playground/validator, or your own
//	message:"Too few"   what the client is told when a rule is broken
//	readOnly:"true"     no body fills it
//	writeOnly:"true"    no response has it
//
// Text fills strings, booleans, numbers, [time.Duration], any
// [encoding.TextUnmarshaler], a [Wrapper], and pointers to and slices of those. A query or
// form also fills maps and structs, from keys such as filter[status]. The fields
// of an embedded struct count as the input's own. The body can never set a field
// that comes from the path, a header or a cookie.
//
// Once the rules hold, every method Validate() error or Validate(ctx) error in the
// input runs, the innermost first. The text of its error is sent to the client, with status 422
// unless it is a [*handler.Error].
//
// # Output
//
// A string is sent as text, a [handler.Response] as it is, an [io.Reader] as its
// bytes, and anything else as JSON. A field tagged header:"Location" json:"-" becomes that header. The status
// is 200, unless the route has core.Status.
//
// # Errors
//
// Bad input doesn't reach the action. It becomes an error with one of these
// statuses, and with each bad field named as the client knows it:
//
//	400  a value has the wrong type, or the body or query is malformed
//	413  the body is over the route's limit, or over 10 MiB outside an App
//	415  the body has a type that no field takes
//	422  a rule is broken
//
// A mistake in the tags keeps an App from starting. Outside an App it makes
// every request fail with a 500, and is logged.
package bind

import (
	"context"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fields"
	typed "github.com/shallot/shallot/internal/serving/action"
)

// Handler returns a handler that fills a new In from each request and calls
// action with it. [handler.FromContext] leads from ctx back to the request.
//
// The action may keep in, but its uploads are deleted when the response has been sent.
func Handler[In, Out any](action func(ctx context.Context, in *In) (Out, error)) handler.Handler {
	return typed.New(typed.NewTypes(typed.ShapeFor[In, Out]()), action)
}

// Func is [Handler] for a typed action of any signature:
//
//	func(ctx context.Context) (Out, error)               no input
//	func(ctx context.Context, in *In) error              no output: 204
//	func(ctx context.Context) error                      neither
//	func(ctx context.Context, in []Item) (Out, error)    a slice or map as the JSON body
//	func(ctx context.Context, in *In, user *User) error  with what layers provide
//
// Each parameter after the input is a scoped value of the container, or the value of
// the one key of that type that the route's layers provide. The App proves that at
// start-up. An action that has those and no input takes _ *struct{} in its place.
//
// Any other value keeps an App from starting.
func Func(action any) handler.Handler { return typed.Func(action) }

// Wrapper says that a W stands for one V, which is a string, a number, a boolean or
// a [time.Time]. Rules then apply to the V, text and JSON fill a W as they fill a V,
// and OpenAPI describes it so. open reports false for a null.
//
// Types that have the methods of database/sql, or marshal as text or JSON, need no
// such call. Make it in an init function: it panics if W is already in use.
func Wrapper[W, V any](open func(W) (V, bool), wrap func(V) (W, error)) {
	if err := fields.RegisterWrapper(open, wrap); err != nil {
		panic("bind.Wrapper: " + err.Error())
	}
}

// Meta is embedded in an action's input, to give the action its route for the
// Bind method of core.Router:
//
//	type HelloInput struct {
//		bind.Meta `path:"/hello/{name}" method:"get,post"`
//		Name      string `path:"name"`
//	}
//
// Without a method tag, the route takes every method. A status tag sets the
// status of a success.
type Meta struct{ _ typed.Adapter }
