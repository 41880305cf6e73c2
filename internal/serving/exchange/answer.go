package exchange

import (
	"reflect"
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

// answer is the response that the error handlers gave to one error.
type answer struct {
	err error
	get func() Response
}

// Answer returns the remembered response to the first of errs that has one.
// If none has, render makes the response to errs[0], once.
func (x *Exchange) Answer(errs []error, render func() Response) Response {
	s := x.lock()
	found := s.findAnswer(errs)
	if found == nil {
		found = &answer{err: errs[0], get: sync.OnceValue(render)}
		s.answers = append(s.answers, found)
	}
	s.mu.Unlock()
	return found.get()
}

func (s *state) findAnswer(errs []error) *answer {
	for _, err := range errs {
		for _, a := range s.answers {
			if same(a.err, err) {
				return a
			}
		}
	}
	return nil
}

// same is == for interface values whose types may not be comparable.
func same(a, b any) bool {
	if reflect.ValueOf(a).Comparable() {
		return a == b
	}
	return reflect.DeepEqual(a, b)
}
