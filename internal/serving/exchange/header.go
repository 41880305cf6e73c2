package exchange

import (
	"net/http"
	"slices"
)

// Media is a common Content-Type, which a response holds without an edit.
type Media uint8

// The media types.
const (
	MediaNone Media = iota
	MediaText
	MediaHTML
	MediaJSON
	MediaProblem
)

var mediaTypes = [...]string{"", "text/plain; charset=utf-8", "text/html; charset=utf-8", "application/json", "application/problem+json"}

// String returns the Content-Type.
func (m Media) String() string { return mediaTypes[m] }

// Op is a change to a header.
type Op uint8

// The changes.
const (
	Set Op = iota
	Add
	Delete
	Suppress // a nil entry, which stops net/http from supplying the header
	newBody  // changes no header
)

// Edit returns r with one more change. name must be canonical.
func (r Response) Edit(op Op, name, value string) Response {
	r.edits = &edit{r.edits, op, name, value, r.body()}
	return r
}

// WithValues returns r with a header set as it is in an http.Header.
func (r Response) WithValues(name string, values []string) Response {
	if name = http.CanonicalHeaderKey(name); len(values) == 0 {
		return r.Edit(Suppress, name, "")
	}
	op := Set
	for _, value := range values {
		r, op = r.Edit(op, name, value), Add
	}
	return r
}

// WithHeaders returns r with every header in h set.
func (r Response) WithHeaders(h http.Header) Response {
	for name, values := range h {
		r = r.WithValues(name, values)
	}
	return r
}

// Values returns the values of a header. name must be canonical.
func (r Response) Values(name string) (values []string) {
	e := r.edits
	for ; e != nil; e = e.prev {
		if e.name != name || e.op == newBody {
			continue
		}
		if e.op == Set || e.op == Add {
			values = append(values, e.value)
		}
		if e.op != Add {
			break
		}
	}
	if e == nil && name == "Content-Type" && r.media != MediaNone {
		values = append(values, r.media.String())
	}
	slices.Reverse(values)
	return values
}

// CopyHeaders puts r's headers into h. No slice in h is shared with r.
func (r Response) CopyHeaders(h http.Header) {
	if r.media != MediaNone {
		h["Content-Type"] = []string{r.media.String()}
	}
	r.copyEdits(h)
}

func (r Response) copyEdits(h http.Header) {
	edits := make([]*edit, 0, 8)
	for e := r.edits; e != nil; e = e.prev {
		if e.op != newBody {
			edits = append(edits, e)
		}
	}
	values := make([]string, len(edits)) // one allocation for all the headers
	var merged []string
	for i, e := range slices.Backward(edits) {
		switch {
		case cumulative(e.name):
			if !slices.Contains(merged, e.name) {
				merged = append(merged, e.name)
				merge(h, e.name, r.Values(e.name)...)
			}
		case e.op == Set:
			values[i] = e.value
			h[e.name] = values[i : i+1 : i+1]
		case e.op == Add:
			h[e.name] = append(h[e.name], e.value)
		case e.op == Delete:
			delete(h, e.name)
		case e.op == Suppress:
			h[e.name] = nil
		}
	}
}

// cumulative headers are lists that several parties add to. A response extends
// what was staged or set around it; any other header it replaces.
func cumulative(name string) bool { return name == "Vary" || name == "Set-Cookie" }

// merge adds values to a header without repeating those that it has. The last
// cookie of a name wins, so a repeated one moves to the end.
func merge(h http.Header, name string, values ...string) {
	if name == "Set-Cookie" && len(values) > 0 {
		kept := slices.DeleteFunc(slices.Clone(h[name]), func(old string) bool { return slices.Contains(values, old) })
		h[name] = append(kept, values...)
		return
	}
	for _, value := range values {
		if !slices.Contains(h[name], value) {
			h[name] = append(h[name], value)
		}
	}
}

type stagedHeader struct {
	name, value string
	added       bool
}

// Stage records a header for whatever response is sent.
func (x *Exchange) Stage(name, value string, added bool) {
	s := x.lock()
	defer s.mu.Unlock()
	if s.staged == nil {
		s.staged = make([]stagedHeader, 0, 12) // enough for the recommended stack
	}
	if x.phase.Load() == running {
		s.staged = append(s.staged, stagedHeader{http.CanonicalHeaderKey(name), value, added})
	}
}

// StartSending shuts out whatever the layers have left running, and returns the
// client's side with the staged headers and r's set.
func (x *Exchange) StartSending(r Response) (http.ResponseWriter, http.Header) {
	var staged []stagedHeader
	if s := x.advance(sending); s != nil {
		s.mu.Lock()
		staged = s.staged
		s.mu.Unlock()
	}
	h := x.w.Header()
	if staged != nil {
		copyStaged(h, staged)
	}
	if r.media != MediaNone {
		x.contentType[0] = r.media.String()
		h["Content-Type"] = x.contentType[:]
	}
	if r.edits != nil {
		r.copyEdits(h)
	}
	for _, s := range staged {
		if s.added && !cumulative(s.name) {
			merge(h, s.name, s.value)
		}
	}
	return x.w, h
}

// copyStaged sets those that go before the response's own.
func copyStaged(h http.Header, staged []stagedHeader) {
	values := make([]string, len(staged))
	for i, s := range staged {
		if cumulative(s.name) {
			merge(h, s.name, s.value)
		} else if !s.added {
			values[i] = s.value
			h[s.name] = values[i : i+1 : i+1]
		}
	}
}
