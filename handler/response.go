package handler

import (
	"fmt"
	"net/http"

	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/internal/serving/quickjson"
)

// Response is a small immutable value; the With methods return a changed copy.
// The zero value is an empty 200. A buffered response may be built once and
// shared by any number of requests.
type Response exchange.Response

func (r Response) wire() exchange.Response { return exchange.Response(r) }

// Responses start from one of these, so that a common Content-Type costs no allocation.
var (
	asText    = typed("text/plain; charset=utf-8")
	asHTML    = typed("text/html; charset=utf-8")
	asJSON    = typed("application/json")
	asProblem = typed("application/problem+json")
)

func typed(contentType string) exchange.Response {
	if contentType == "" {
		return exchange.Response{}
	}
	return exchange.Response{}.Edit(exchange.Set, "Content-Type", contentType)
}

// Empty returns a response with no body.
func Empty(status int) Response { return Response{}.WithStatus(status) }

// Text returns a text/plain response.
func Text(status int, text string) Response { return Response(asText.Filled(status, text)) }

// HTML returns a text/html response. Escaping is the caller's job.
func HTML(status int, html string) Response { return Response(asHTML.Filled(status, html)) }

// Bytes returns a response with a copy of body.
func Bytes(status int, contentType string, body []byte) Response {
	return Response(typed(contentType).Filled(status, string(body)))
}

// JSON returns a response with value encoded at once, and keeps value for
// [Response.Value]. If it can't be encoded, outer layers get that error.
func JSON(status int, value any) Response {
	body, err := quickjson.Marshal(value)
	res := asJSON.Filled(status, exchange.Own(body))
	if err != nil {
		return Response(res.WithError(fmt.Errorf("encode the response: %w", err)))
	}
	return Response(res.WithValue(value))
}

// Value returns a string as text and anything else as JSON, and keeps value
// for [Response.Value] either way.
func Value(status int, value any) Response {
	if text, ok := value.(string); ok {
		return Response(Text(status, text).wire().WithValue(value))
	}
	return JSON(status, value)
}

// Redirect returns a response that sends the client to location.
func Redirect(status int, location string) Response {
	return Empty(status).WithHeader("Location", location)
}

// Status returns the status code.
func (r Response) Status() int { return r.wire().Status() }

// WithStatus returns a copy of r with another status code.
func (r Response) WithStatus(status int) Response { return Response(r.wire().Filled(status, r.Body())) }

// Header returns the first value of a header, or "". Staged headers are not
// part of a response.
func (r Response) Header(name string) string {
	if values := r.wire().Values(http.CanonicalHeaderKey(name)); len(values) > 0 {
		return values[0]
	}
	return ""
}

// Headers returns a copy of all the headers.
func (r Response) Headers() http.Header {
	h := http.Header{}
	r.wire().CopyHeaders(h, nil)
	return h
}

// WithHeader returns a copy of r in which the header has only this value.
func (r Response) WithHeader(name, value string) Response {
	return Response(r.wire().Edit(exchange.Set, http.CanonicalHeaderKey(name), value))
}

// WithAddedHeader returns a copy of r in which the header has one more value.
func (r Response) WithAddedHeader(name, value string) Response {
	return Response(r.wire().Edit(exchange.Add, http.CanonicalHeaderKey(name), value))
}

// WithoutHeader returns a copy of r without the header.
func (r Response) WithoutHeader(name string) Response {
	return Response(r.wire().Edit(exchange.Delete, http.CanonicalHeaderKey(name), ""))
}

// WithCookie returns a copy of r that sets the cookie. If the cookie is not
// valid, outer layers get that error.
func (r Response) WithCookie(cookie *http.Cookie) Response {
	if err := cookie.Valid(); err != nil {
		return Response(r.wire().WithError(fmt.Errorf("set a cookie: %w", err)))
	}
	return r.WithAddedHeader("Set-Cookie", cookie.String())
}

// Kind says what sort of body a response has.
type Kind int

// The kinds of body.
const (
	Buffered Kind = iota // in memory: see [Response.Body]
	Streamed             // produced while it is sent: see [Response.WriteBody]
	Upgraded             // the connection is taken over: see [Upgrade]
)

// Kind returns the kind of body, without consuming it.
func (r Response) Kind() Kind {
	switch s := r.wire().Stream(); {
	case s == nil:
		return Buffered
	case s.Upgrade != nil:
		return Upgraded
	}
	return Streamed
}

// Body returns a buffered body, and "" for the other kinds.
func (r Response) Body() string { return r.wire().Text() }

// WithBody returns a copy of r with a buffered body. A stream that it replaces
// is closed when the request ends.
func (r Response) WithBody(body string) Response { return Response(r.wire().WithText(body)) }

// EncodedFrom returns a copy of r that is known to be a content coding of plain,
// such as gzip. A layer or hook that later changes the body then starts again
// from plain, and doesn't corrupt the coding.
func (r Response) EncodedFrom(plain Response) Response {
	return Response(r.wire().EncodedFrom(plain.wire()))
}

// Decoded returns r with the body that was given to [Response.EncodedFrom], and
// without the coding's headers. Any other response is returned as it is.
func (r Response) Decoded() Response { return Response(r.wire().Decoded()) }

// Value returns the Go value that r was made from by [JSON] or [Value], or the
// [*Error] of a [Problem]. Outer layers share it and must not change it.
func (r Response) Value() (any, bool) {
	value, ok := r.wire().Value()
	if _, finished := value.(exchange.Finished); finished {
		return nil, false
	}
	return value, ok
}
