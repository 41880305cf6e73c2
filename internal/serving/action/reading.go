package action

import (
	"bytes"
	"context"
	"crypto/sha256"
	"io"
	"mime/multipart"
	"net/http"
	"reflect"
	"slices"
	"sync/atomic"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fields"
)

// reading is an input that layers and the action share. It never changes.
type reading struct {
	value reflect.Value // a pointer; not valid after an error
	err   error

	from *sources // nil if they aren't known
	// judgedIn is the request whose context validation asked for a value, if it did.
	judgedIn *handler.Request
}

// sources is all of a request that an input is filled from.
type sources struct {
	head []string
	body []byte
}

func (s *sources) equal(other *sources) bool {
	return s != nil && other != nil && slices.Equal(s.head, other.head) && bytes.Equal(s.body, other.body)
}

// sourcesOf keeps the body for the layers inside. It returns nil for a form that
// net/http code has parsed, whose bytes are gone.
func (b *binder) sourcesOf(req *handler.Request) (s *sources, err error) {
	h, s := req.HTTP(), new(sources)
	add := func(lines ...string) { s.head = append(append(s.head, lines...), "\n") }
	for _, m := range b.head {
		switch m.Source {
		case fields.Path:
			add(req.Param(m.Key))
		case fields.Query:
			add(h.URL.RawQuery)
		case fields.Cookie:
			add(h.Header["Cookie"]...)
		default:
			add(headerLines(h, m.header)...)
		}
	}
	if !b.takesBody() {
		return s, nil
	}
	if b.form != nil && (h.MultipartForm != nil || len(h.PostForm) > 0) {
		return nil, nil
	}
	add(h.Header["Content-Type"]...)
	add(h.Header["Content-Encoding"]...)
	s.body, err = wholeBody(req)
	return s, err
}

// readFrom fills a new input from req, whose body is in from if that isn't nil.
func (b *binder) readFrom(req *handler.Request, from *sources) *reading {
	if from != nil && b.takesBody() {
		h := *req.HTTP()
		if h.Body, h.ContentLength = http.NoBody, int64(len(from.body)); len(from.body) > 0 {
			h.Body = io.NopCloser(bytes.NewReader(from.body))
		}
		req = req.WithHTTP(&h)
	}
	in, ctx := reflect.New(b.target), &askedContext{Context: req.Context()}
	r := &reading{err: b.fill(ctx, req, in.Elem()), from: from}
	if r.err == nil {
		r.value = in
	}
	if ctx.asked.Load() {
		r.judgedIn, _ = handler.FromContext(ctx.Context)
	}
	return r
}

// askedContext notes whether validation depends on what layers provide.
type askedContext struct {
	context.Context
	asked atomic.Bool
}

func (c *askedContext) Value(key any) any {
	c.asked.Store(true)
	return c.Context.Value(key)
}

// agrees reports whether two readings are the same input. A failure agrees with none that is valid.
func (r *reading) agrees(other *reading) bool {
	if r == other || r.err != nil || other.err != nil {
		return r == other
	}
	return reflect.DeepEqual(fields.CloneWith(r.value, fingerprint).Interface(), fields.CloneWith(other.value, fingerprint).Interface())
}

// fingerprint stands for an upload, whose temporary file has another name each time it is read.
func fingerprint(pointer reflect.Value) reflect.Value {
	file, ok := reflect.TypeAssert[*multipart.FileHeader](pointer)
	if !ok {
		return reflect.Value{}
	}
	content, err := file.Open()
	if err != nil {
		return pointer
	}
	defer func() { _ = content.Close() }()
	sum := sha256.New()
	if _, err := io.Copy(sum, content); err != nil {
		return pointer
	}
	return reflect.ValueOf(&multipart.FileHeader{Filename: string(sum.Sum(nil)) + file.Filename, Header: file.Header, Size: file.Size})
}
