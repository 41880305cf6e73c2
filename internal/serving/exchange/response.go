package exchange

import (
	"cmp"
	"context"
	"io"
	"net/http"
	"sync"
	"sync/atomic"
)

// Response is an immutable value. A plain one needs no allocation, and a changed
// copy shares what it points to.
type Response struct {
	text   string
	status int32
	media  Media
	edits  *edit // changes to the headers, newest first
	body   *body // nil if text is all there is
}

// body is what a response holds beside its text.
type body struct {
	prev     *body // what it replaced, whose stream must still be closed
	value    any   // what the text was made from
	hasValue bool
	stream   *Stream
	err      error     // why the response can't be sent
	plain    *Response // the response before its content coding
}

// Stream is a body that is produced while it is sent.
type Stream struct {
	Write   func(ctx context.Context, w FlushWriter) error
	Upgrade func(w http.ResponseWriter, r *http.Request) error // set instead of Write
	Close   func()
	Trailer func() http.Header
	// Live streams send their headers at once, and get the write timeout anew
	// for each write.
	Live bool
	// Adapted streams come from net/http code, which has had its chance to ask
	// for the request's body.
	Adapted bool

	tracked atomic.Bool
}

// FlushWriter is where a Stream writes.
type FlushWriter interface {
	io.Writer
	Flush() error
}

// NewResponse returns a buffered response.
func NewResponse(status int, media Media, text string) Response {
	return Response{text: text, status: clamp(status), media: media}
}

func clamp(status int) int32 { return int32(min(max(status, -1<<31), 1<<31-1)) }

// Status returns the status, which is 200 unless set.
func (r Response) Status() int {
	if r.status == 0 {
		return http.StatusOK
	}
	return int(r.status)
}

// WithStatus returns r with another status.
func (r Response) WithStatus(status int) Response {
	r.status = clamp(status)
	return r
}

// Text returns the buffered body.
func (r Response) Text() string { return r.text }

// Plain reports whether r has nothing but a status, headers and text.
func (r Response) Plain() bool { return r.body == nil }

// with returns r with b for its body. An error stays, so that a new body can't
// hide a lost cookie.
func (r Response) with(b body) Response {
	if b.prev = r.body; r.body != nil {
		b.err, b.plain = cmp.Or(r.body.err, b.err), cmp.Or(b.plain, r.body.plain)
	}
	r.body = &b
	return r
}

// WithText returns r with another buffered body.
func (r Response) WithText(text string) Response {
	r = r.Decoded().withoutLength()
	if r.text = text; r.body == nil {
		return r
	}
	return r.with(body{})
}

func (r Response) withoutLength() Response {
	if r.Values("Content-Length") == nil {
		return r
	}
	return r.Edit(Delete, "Content-Length", "")
}

// WithValue records the Go value that the buffered body was made from.
func (r Response) WithValue(v any) Response { return r.with(body{value: v, hasValue: true}) }

// Value returns what WithValue recorded.
func (r Response) Value() (any, bool) {
	if r.body == nil {
		return nil, false
	}
	return r.body.value, r.body.hasValue
}

// WithError marks r as impossible to send.
func (r Response) WithError(err error) Response { return r.with(body{err: err}) }

// Err returns what WithError recorded.
func (r Response) Err() error {
	if r.body == nil {
		return nil
	}
	return r.body.err
}

// WithStream returns r with a streamed body.
func (r Response) WithStream(s *Stream) Response { return r.withoutLength().Carrying("", s) }

// Carrying returns r with a stream or, if that is nil, with text. It is for the
// body that r's headers describe, and so leaves them as they are.
func (r Response) Carrying(text string, s *Stream) Response {
	if s == nil {
		r.text = text
		return r
	}
	if r.text = ""; s.Close != nil {
		s.Close = sync.OnceFunc(s.Close)
	}
	return r.with(body{stream: s})
}

// Stream returns the streamed body or upgrade, or nil.
func (r Response) Stream() *Stream {
	if r.body == nil {
		return nil
	}
	return r.body.stream
}

// Track makes sure that every stream r has held is closed with the exchange.
func (x *Exchange) Track(r Response) {
	for b := r.body; b != nil; b = b.prev {
		if s := b.stream; s != nil && s.Close != nil && !s.tracked.Swap(true) {
			x.Defer(s.Close)
		}
	}
}

// EncodedFrom records that r's body is a content coding of plain's, so that
// whoever changes the body later can go back to that.
func (r Response) EncodedFrom(plain Response) Response {
	return r.with(body{stream: r.Stream(), plain: &plain})
}

// Decoded undoes the coding that EncodedFrom recorded, if any.
func (r Response) Decoded() Response {
	if r.body == nil || r.body.plain == nil {
		return r
	}
	plain := *r.body.plain
	r = r.Edit(Delete, "Content-Encoding", "").Edit(Delete, "Etag", "").withoutLength()
	r.text = plain.text
	value, hasValue := plain.Value()
	r.body = &body{prev: r.body, value: value, hasValue: hasValue, stream: plain.Stream(), err: r.body.err}
	return r
}
