package exchange

import (
	"context"
	"io"
	"net/http"
	"sync"
	"sync/atomic"
	"unsafe"
)

// Response has four fields in four words, the most that the compiler keeps in
// registers. Headers and unusual bodies hang off an immutable list of edits.
type Response struct {
	text   string
	status int32
	flags  flags
	edits  *edit
}

type flags uint32

// Media is a common Content-Type, stored without an edit.
type Media flags

// The media types.
const (
	MediaNone Media = iota
	MediaText
	MediaHTML
	MediaJSON
	MediaProblem
)

// String returns the Content-Type.
func (m Media) String() string {
	switch m {
	case MediaText:
		return "text/plain; charset=utf-8"
	case MediaHTML:
		return "text/html; charset=utf-8"
	case MediaJSON:
		return "application/json"
	case MediaProblem:
		return "application/problem+json"
	}
	return ""
}

const (
	mediaMask flags = 7

	// At most one of these is set. It says what the newest body's payload is.
	hasValue  flags = 1 << 3
	hasStream flags = 1 << 4
	hasError  flags = 1 << 5
	bodyMask        = hasValue | hasStream | hasError

	everStreamed flags = 1 << 6 // some edit holds a stream, perhaps replaced since
	encoded      flags = 1 << 7 // an origin edit holds the body before encoding
)

// Stream is a body that is produced while it is sent.
type Stream struct {
	Write   func(ctx context.Context, w FlushWriter) error
	Upgrade http.Handler // set instead of Write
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
	return Response{text: text, flags: flags(media)}.WithStatus(status)
}

// Status returns the status, which is 200 unless set.
func (r Response) Status() int {
	if r.status == 0 {
		return http.StatusOK
	}
	return int(r.status)
}

// WithStatus returns r with another status.
func (r Response) WithStatus(status int) Response {
	r.status = int32(min(max(status, -1<<31), 1<<31-1))
	return r
}

// Text returns the buffered body.
func (r Response) Text() string { return r.text }

// Bytes returns the buffered body without a copy, for an io.Writer only.
func (r Response) Bytes() []byte { return unsafe.Slice(unsafe.StringData(r.text), len(r.text)) }

// Own turns b, which nothing else may hold, into a string without a copy.
func Own(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

// Ordinary reports whether r needs no attention on its way out.
func (r Response) Ordinary() bool { return r.flags&(everStreamed|hasError) == 0 }

// bodyEdit is an edit with a payload. Header edits, which are far commoner, stay
// a size class smaller without that field.
type bodyEdit struct {
	edit
	payload any
}

// payload returns what a bodyEdit holds, and nil for any other edit.
func (e *edit) payload() any {
	if e.op < newBody {
		return nil
	}
	return (*bodyEdit)(unsafe.Pointer(e)).payload
}

func (r Response) push(op Op, payload any) Response {
	r.edits = &(&bodyEdit{edit{prev: r.edits, op: op}, payload}).edit
	return r
}

// newest returns the payload of the newest edit with op, or nil.
func (r Response) newest(op Op) any {
	for e := r.edits; e != nil; e = e.prev {
		if e.op == op {
			return e.payload()
		}
	}
	return nil
}

// withPayload keeps an error on top, so that a new body can't hide a lost cookie.
func (r Response) withPayload(kind flags, payload any) Response {
	err := r.Err()
	if r = r.push(newBody, payload); err != nil {
		r, kind = r.push(newBody, err), hasError
	}
	r.flags = r.flags&^bodyMask | kind
	return r
}

// WithText returns r with another buffered body.
func (r Response) WithText(text string) Response {
	r = r.Decoded().withoutLength()
	r.text = text
	r.flags &^= hasValue | hasStream
	return r
}

func (r Response) withoutLength() Response {
	if r.Values("Content-Length") == nil {
		return r
	}
	return r.Edit(Delete, "Content-Length", "")
}

// WithValue records the Go value that the buffered body was made from.
func (r Response) WithValue(v any) Response { return r.withPayload(hasValue, v) }

// WithoutValue marks r as finished, so that no envelope wraps it.
func (r Response) WithoutValue() Response {
	r.flags &^= hasValue
	return r
}

// Value returns what WithValue recorded.
func (r Response) Value() (any, bool) {
	if r.flags&hasValue == 0 {
		return nil, false
	}
	return r.newest(newBody), true
}

// WithError marks r as impossible to send.
func (r Response) WithError(err error) Response { return r.withPayload(hasError, err) }

// Err returns what WithError recorded.
func (r Response) Err() error {
	if r.flags&hasError == 0 {
		return nil
	}
	err, _ := r.newest(newBody).(error)
	return err
}

// WithStream returns r with a streamed body.
func (r Response) WithStream(s *Stream) Response {
	if s.Close != nil {
		s.Close = sync.OnceFunc(s.Close)
	}
	r = r.withoutLength()
	r.text = ""
	r.flags |= everStreamed
	return r.withPayload(hasStream, s)
}

// Stream returns the streamed body or upgrade, or nil.
func (r Response) Stream() *Stream {
	if r.flags&hasStream == 0 {
		return nil
	}
	s, _ := r.newest(newBody).(*Stream)
	return s
}

// Track makes sure that every stream r has held is closed with the exchange.
func (x *Exchange) Track(r Response) {
	if r.flags&everStreamed == 0 {
		return
	}
	for e := r.edits; e != nil; e = e.prev {
		if s, ok := e.payload().(*Stream); ok && s.Close != nil && !s.tracked.Swap(true) {
			x.Defer(s.Close)
		}
	}
}

// EncodedFrom records that r's body is a content coding of plain's, so that
// whoever changes the body later can go back to that.
func (r Response) EncodedFrom(plain Response) Response {
	r.flags |= encoded
	return r.push(origin, plain)
}

// Decoded undoes the coding that EncodedFrom recorded, if any.
func (r Response) Decoded() Response {
	if r.flags&encoded == 0 {
		return r
	}
	plain, _ := r.newest(origin).(Response)
	r = r.Edit(Delete, "Content-Encoding", "").Edit(Delete, "Etag", "").withoutLength()
	r.text = plain.text
	r.flags &^= encoded
	return r.withPayload(plain.flags&bodyMask, plain.newest(newBody))
}
