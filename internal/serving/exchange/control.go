package exchange

import (
	"errors"
	"maps"
	"net/http"
	"time"
)

// ErrFinished is the error of using a connection whose request has ended.
var ErrFinished = errors.New("the response has been sent or dropped")

// Inform sends a 1xx response at once, unless the final one is under way or the
// client's HTTP/1.0 has no such thing.
func (x *Exchange) Inform(status int, header http.Header) {
	s := x.lock()
	defer s.mu.Unlock()
	if x.phase.Load() != running || !x.first.http.ProtoAtLeast(1, 1) {
		return
	}
	live := x.w.Header()
	saved := maps.Clone(live)
	maps.Copy(live, header)
	x.w.WriteHeader(status)
	clear(live)
	maps.Copy(live, saved)
}

// UseWriter lends fn the client's side, unless the exchange is over.
func (x *Exchange) UseWriter(fn func(http.ResponseWriter) error) error {
	s := x.lock()
	defer s.mu.Unlock()
	if x.phase.Load() == done {
		return ErrFinished
	}
	return fn(x.w)
}

// SetWriteDeadline sets the deadline. Once a handler has set its own, no other counts.
func (x *Exchange) SetWriteDeadline(t time.Time, own bool) error {
	return x.UseWriter(func(w http.ResponseWriter) error {
		s := x.state.Load()
		if s.ownDeadline && !own {
			return nil
		}
		s.ownDeadline = own
		return http.NewResponseController(w).SetWriteDeadline(t)
	})
}

// Go runs fn on a goroutine that the server and its components stay open for.
func (x *Exchange) Go(fn func()) {
	env := x.Route.Env
	env.Busy(1)
	go func() {
		defer env.Busy(-1)
		fn()
	}()
}
