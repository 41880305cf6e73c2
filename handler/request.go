package handler

import (
	"context"
	"errors"
	"io"
	"maps"
	"mime/multipart"
	"net/http"
	"os"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/serving/exchange"
)

// Request is an immutable view of an HTTP request. The With methods and
// [Key.Set] return a changed copy to pass to the next layer. It is safe for
// concurrent use, and stays valid after the response is sent.
//
// Only a server makes requests; package shallottest sends them in tests.
type Request exchange.Request

func (r *Request) wire() *exchange.Request      { return (*exchange.Request)(r) }
func (r *Request) exchange() *exchange.Exchange { return r.wire().Exchange() }

// HTTP returns the underlying request. Outer layers share it, so read it and
// make changes with the With methods. For a context use [Request.Context]: the
// underlying one doesn't lead [FromContext] back to r.
func (r *Request) HTTP() *http.Request { return r.wire().HTTP() }

// Original returns the request as it arrived, before any layer changed it.
func (r *Request) Original() *http.Request { return r.exchange().First().HTTP() }

// Context returns the request's context. It is cancelled when the client
// disconnects or the response has been sent.
func (r *Request) Context() context.Context { return r.wire().Context() }

// FromContext returns the request whose [Request.Context] ctx derives from,
// with the changes that had been made to it by then.
func FromContext(ctx context.Context) (*Request, bool) {
	r := exchange.FromContext(ctx)
	return (*Request)(r), r != nil
}

// WithContext returns a copy of r with another context.
func (r *Request) WithContext(ctx context.Context) *Request {
	return r.WithHTTP(r.HTTP().WithContext(ctx))
}

// WithHTTP returns a copy of r over h, which is usually a changed clone of
// r.HTTP(). Routing is not repeated: the route and its parameters stay.
func (r *Request) WithHTTP(h *http.Request) *Request {
	if h.Form != nil && h.URL.RawQuery != r.HTTP().URL.RawQuery {
		h = new(*h)
		h.Form = nil // it was parsed from the old query
	}
	return (*Request)(r.wire().WithHTTP(h))
}

// WithHeader returns a copy of r in which the header has only this value. The
// client's Connection header no longer names it, so a proxy passes it on.
func (r *Request) WithHeader(name, value string) *Request {
	return r.withValues(name, []string{value})
}

// WithAddedHeader returns a copy of r in which the header has one more value.
func (r *Request) WithAddedHeader(name, value string) *Request {
	return r.withValues(name, append(slices.Clip(r.HTTP().Header.Values(name)), value))
}

// WithoutHeader returns a copy of r without the header.
func (r *Request) WithoutHeader(name string) *Request {
	return r.withValues(name, nil)
}

// withValues shares the other headers' values, which no one may change.
func (r *Request) withValues(name string, values []string) *Request {
	h := *r.HTTP()
	if h.Header = maps.Clone(h.Header); h.Header == nil {
		h.Header = http.Header{}
	}
	if name = http.CanonicalHeaderKey(name); values == nil {
		delete(h.Header, name)
	} else {
		h.Header[name] = values
		keepEndToEnd(h.Header, name)
		r = (*Request)(r.wire().NoteSet(name, values[len(values)-1]))
	}
	return r.WithHTTP(&h)
}

// keepEndToEnd takes a name off the Connection list, by which a client could have
// a proxy drop what a layer has set. Upgrade and TE belong on that list.
func keepEndToEnd(h http.Header, name string) {
	list := strings.Join(h["Connection"], ",")
	named := func(item string) bool { return strings.EqualFold(strings.TrimSpace(item), name) }
	if len(list) < len(name) || name == "Upgrade" || name == "Te" {
		return
	}
	if items := strings.Split(list, ","); slices.ContainsFunc(items, named) {
		h["Connection"] = []string{strings.TrimSpace(strings.Join(slices.DeleteFunc(items, named), ","))}
	}
}

// WithBody returns a copy of r that reads body, whose length is unknown. A
// form that was parsed from the old body is forgotten.
func (r *Request) WithBody(body io.ReadCloser) *Request {
	r = r.WithoutHeader("Content-Length")
	h := r.HTTP()
	h.Body, h.ContentLength, h.GetBody = body, -1, nil
	h.Form, h.PostForm, h.MultipartForm = nil, nil, nil
	return r
}

// ReadBody returns the body, and keeps it so that it can be read again: by
// another call, and from its start by every layer that runs later, on each
// call of next.
//
// A body longer than limit gives an [http.MaxBytesError], which becomes a 413.
// A layer that ignores that error can still pass the whole body on, once.
// The error for a body that is cut short or malformed becomes a 400, and for one
// that comes too late a 408.
func (r *Request) ReadBody(limit int64) ([]byte, error) {
	data, err := r.wire().ReadBody(limit)
	if err != nil {
		return nil, BodyError(err)
	}
	return slices.Clone(data), nil
}

// BodyError gives the error from reading a request's body its status, as
// [Request.ReadBody] does. One that isn't the client's fault, or that has a status
// already, is returned as it is.
func BodyError(err error) error {
	_, tooLarge := errors.AsType[*http.MaxBytesError](err)
	_, public := errors.AsType[*Error](err)
	_, disk := errors.AsType[*os.PathError](err)
	switch {
	case err == nil || tooLarge || public || disk:
		return err
	case errors.Is(err, context.Canceled) || errors.Is(err, exchange.ErrBodyUsed) || errors.Is(err, http.ErrBodyReadAfterClose):
		return err
	case errors.Is(err, multipart.ErrMessageTooLarge):
		return &Error{Status: http.StatusRequestEntityTooLarge, Message: "the form is too large", Err: err}
	case exchange.IsTimeout(err):
		return &Error{Status: http.StatusRequestTimeout, Message: "the body took too long to arrive", Err: err}
	}
	return &Error{Status: http.StatusBadRequest, Message: "the body can't be read", Err: err}
}

// LimitedBody is [http.MaxBytesReader] for r's body, except that in a gRPC or
// Connect stream the limit is for each message.
func (r *Request) LimitedBody(limit int64) io.ReadCloser {
	if call := r.exchange().Route.Call; call != nil {
		return call.Limit(r.HTTP().Body, limit)
	}
	return http.MaxBytesReader(nil, r.HTTP().Body, limit)
}

// StageHeader sets a header on whatever response is sent in the end, be it a
// success, an error, a 404 or a stream. A response that sets the same header
// wins, except that Vary and Set-Cookie are merged.
func (r *Request) StageHeader(name, value string) { r.exchange().Stage(name, value, false) }

// StageAddedHeader is like [Request.StageHeader], but adds the value to those
// that the response has, unless it is among them.
func (r *Request) StageAddedHeader(name, value string) { r.exchange().Stage(name, value, true) }

// ShuttingDown returns a channel that is closed when the server starts to shut
// down. Work that would otherwise never end should then finish.
func (r *Request) ShuttingDown() <-chan struct{} { return r.exchange().Route.Env.Draining.Done() }
