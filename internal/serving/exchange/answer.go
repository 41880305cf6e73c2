package exchange

import (
	"reflect"
	"slices"
	"sync"
)

// Carrier is an error that brings its response with it.
type Carrier struct { //nolint:errname // An exit is no failure.
	Response Response
	Err      error // the failure that Response answers; nil for an exit
	All      bool  // ExitAll rather than Exit
}

func (c *Carrier) Error() string {
	switch {
	case c.Err != nil:
		return c.Err.Error()
	case c.All:
		return "exit all"
	}
	return "exit"
}

func (c *Carrier) Unwrap() error { return c.Err }

// Finished is the value of an exit's response. An error formatter looks inside
// it, while to layers such as an envelope the response has no value.
type Finished struct{ Value any }

// answer is the response that the error handlers gave to one error.
type answer struct {
	err error
	get func() Response
}

// Answer returns the remembered way to get the response to the first of errs that
// has one. If none has, that is render, which is called once, for errs[0].
func (x *Exchange) Answer(errs []error, render func() Response) (get func() Response) {
	s := x.lock()
	defer s.mu.Unlock()
	for _, err := range errs {
		if i := slices.IndexFunc(s.answers, func(a answer) bool { return same(a.err, err) }); i >= 0 {
			return s.answers[i].get
		}
	}
	get = sync.OnceValue(render)
	s.answers = append(s.answers, answer{errs[0], get})
	return get
}

// same is == for interface values whose types may not be comparable.
func same(a, b any) bool {
	if reflect.ValueOf(a).Comparable() {
		return a == b
	}
	return reflect.DeepEqual(a, b)
}
