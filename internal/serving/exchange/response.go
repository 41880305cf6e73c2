package exchange

import (
	"cmp"
	"net/http"
	"sync"
)

// Response is an immutable value. A plain one needs no allocation, and a changed
// copy shares its edits. It has four words, the most that stay in registers.
type Response struct {
	text   string
	status int
	edits  *edit
}

// edit is one change to a response's headers or body, in a list from the newest.
type edit struct {
	prev        *edit
	op          Op
	name, value string
	body        *body // as it stands after this edit
}

// body is what a response holds beside its text.
type body struct {
	value    any // what the text was made from
	hasValue bool
	stream   *Stream
	err      error     // why the response can't be sent
	plain    *Response // the response before its content coding
}

// noBody stands for the body of a response that has only text. It never changes.
var noBody body

func (r Response) body() *body {
	if r.edits == nil {
		return &noBody
	}
	return r.edits.body
}

// Filled returns r's headers and body with a status and text. Responses of one
// Content-Type thus share their first edit.
func (r Response) Filled(status int, text string) Response { return Response{text, status, r.edits} }

// Status returns the status, which is 200 unless set.
func (r Response) Status() int {
	if r.status == 0 {
		return http.StatusOK
	}
	return r.status
}

// Text returns the buffered body.
func (r Response) Text() string { return r.text }

// Plain reports whether r has nothing but a status, headers and text.
func (r Response) Plain() bool { return r.body() == &noBody }

// with returns r with b for its body. An error stays, so that a new body can't
// hide a lost cookie, and so does the way back from a coding.
func (r Response) with(b body) Response {
	b.err, b.plain = cmp.Or(r.Err(), b.err), cmp.Or(b.plain, r.body().plain)
	r.edits = &edit{prev: r.edits, op: newBody, body: &b}
	return r
}

// WithText returns r with another buffered body.
func (r Response) WithText(text string) Response {
	r = r.Decoded().withoutLength()
	if r.text = text; r.Plain() {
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
func (r Response) Value() (any, bool) { return r.body().value, r.body().hasValue }

// WithError marks r as impossible to send.
func (r Response) WithError(err error) Response { return r.with(body{err: err}) }

// Err returns what WithError recorded.
func (r Response) Err() error { return r.body().err }

// WithStream returns r with a streamed body.
func (r Response) WithStream(s *Stream) Response { return r.withoutLength().Carrying(s) }

// Carrying is WithStream for the body that r's headers describe already.
func (r Response) Carrying(s *Stream) Response {
	if r.text = ""; s.Close != nil {
		s.Close = sync.OnceFunc(s.Close)
	}
	return r.with(body{stream: s})
}

// Stream returns the streamed body or upgrade, or nil.
func (r Response) Stream() *Stream { return r.body().stream }

// EncodedFrom records that r's body is a content coding of plain's, so that
// whoever changes the body later can go back to that.
func (r Response) EncodedFrom(plain Response) Response {
	return r.with(body{stream: r.Stream(), plain: &plain})
}

// Decoded undoes the coding that EncodedFrom recorded, if any.
func (r Response) Decoded() Response {
	plain := r.body().plain
	if plain == nil {
		return r
	}
	b := *plain.body()
	b.err, b.plain = r.Err(), nil
	r = r.Edit(Delete, "Content-Encoding", "").Edit(Delete, "Etag", "").withoutLength()
	r.text, r.edits = plain.text, &edit{prev: r.edits, op: newBody, body: &b}
	return r
}
