package exchange

import (
	"errors"
	"maps"
	"net/http"
	"runtime/debug"
	"time"
)

// ErrFinished is the error of using a connection whose request has ended.
var ErrFinished = errors.New("the response has been sent or dropped")

// Inform sends a 1xx response at once, unless the final one is under way or the
// client's HTTP/1.0 has no such thing.
func (x *Exchange) Inform(status int, header http.Header) {
	s := x.lock()
	defer s.mu.Unlock()
	if s.sending || !x.first.http.ProtoAtLeast(1, 1) {
		return
	}
	live := x.Writer().Header()
	saved := maps.Clone(live)
	maps.Copy(live, header)
	x.Writer().WriteHeader(status)
	clear(live)
	maps.Copy(live, saved)
}

// UseWriter lends fn the client's side, unless the exchange is over.
func (x *Exchange) UseWriter(fn func(http.ResponseWriter) error) error {
	s := x.lock()
	defer s.mu.Unlock()
	if s.done {
		return ErrFinished
	}
	return fn(x.Writer())
}

// Control applies fn to the client's connection, unless the exchange is over.
func (x *Exchange) Control(fn func(*http.ResponseController) error) error {
	return x.UseWriter(func(w http.ResponseWriter) error { return fn(http.NewResponseController(w)) })
}

// SetWriteDeadline sets a handler's own deadline, which streams then respect.
func (x *Exchange) SetWriteDeadline(t time.Time) error {
	return x.Control(func(rc *http.ResponseController) error {
		x.State().ownDeadline = true
		return rc.SetWriteDeadline(t)
	})
}

// MoveWriteDeadline sets the deadline unless a handler has set its own.
func (x *Exchange) MoveWriteDeadline(t time.Time) {
	_ = x.Control(func(rc *http.ResponseController) error {
		if x.State().ownDeadline {
			return nil
		}
		return rc.SetWriteDeadline(t)
	})
}

// Protect runs fn and logs its panic, for code that has no caller to fail.
func (x *Exchange) Protect(what string, fn func()) {
	defer func() {
		if v := recover(); v != nil {
			x.Route().Env.Logger().Error("panic in "+what, "panic", v, "stack", string(debug.Stack()))
		}
	}()
	fn()
}
