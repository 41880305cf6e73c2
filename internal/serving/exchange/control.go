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

// WriteTimeout returns that of the server that took the request, or zero.
func (x *Exchange) WriteTimeout() time.Duration {
	if server, _ := x.first.http.Context().Value(http.ServerContextKey).(*http.Server); server != nil {
		return server.WriteTimeout
	}
	return 0
}

// SuspendWriteTimeout is for a layer that ends a wait by itself. Over HTTP/2 the
// server would reset the stream before that layer could say why.
func (x *Exchange) SuspendWriteTimeout() {
	timeout := x.WriteTimeout()
	if call := x.Route.Call; timeout <= 0 || call != nil && call.Streams() {
		return
	}
	s := x.lock()
	defer s.mu.Unlock()
	if x.phase.Load() == running && !s.ownDeadline && s.answerBy.CompareAndSwap(nil, new(time.Now().Add(timeout))) {
		_ = http.NewResponseController(x.w).SetWriteDeadline(time.Time{})
	}
}

// ResumeWriteTimeout sets the deadline for sending r. A failure gets its own
// time, since it may be there to say that the request has run out of that.
func (x *Exchange) ResumeWriteTimeout(r Response) {
	if r.status >= http.StatusBadRequest || x.state.Load() != nil {
		x.resumeWriteTimeout(r)
	}
}

func (x *Exchange) resumeWriteTimeout(r Response) {
	var deadline *time.Time
	if s := x.state.Load(); s != nil {
		deadline = s.answerBy.Load()
	}
	stream := r.Stream()
	if r.Status() >= http.StatusBadRequest || deadline != nil && stream != nil && (stream.Live || stream.Upgrade != nil) {
		if timeout := x.WriteTimeout(); timeout > 0 {
			deadline = new(time.Now().Add(timeout))
		}
	}
	if deadline != nil {
		_ = x.SetWriteDeadline(*deadline, false)
	}
}
