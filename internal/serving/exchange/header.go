package exchange

import (
	"net/http"
	"slices"
)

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

// Values returns the values of a header. name must be canonical.
func (r Response) Values(name string) (values []string) {
	for e := r.edits; e != nil; e = e.prev {
		if e.name == name && (e.op == Set || e.op == Add) {
			values = append(values, e.value)
		}
		if e.name == name && e.op != Add {
			break
		}
	}
	slices.Reverse(values)
	return values
}

// CopyHeaders puts r's headers into h. Their values are stored in room, if that
// is enough, so that no slice in h is shared with another request.
func (r Response) CopyHeaders(h http.Header, room []string) {
	count, lists := 0, false
	for e := r.edits; e != nil; e = e.prev {
		if lists = lists || cumulative(e.name); e.op == Set {
			count++
		}
	}
	if len(room) < count {
		room = make([]string, count)
	}
	if r.edits != nil {
		r.edits.apply(h, room)
	}
	if lists {
		merge(h, "Vary", r.Values("Vary"))
		merge(h, "Set-Cookie", r.Values("Set-Cookie"))
	}
}

// apply makes the edits up to e, and returns what is left of room.
func (e *edit) apply(h http.Header, room []string) []string {
	if e.prev != nil {
		room = e.prev.apply(h, room)
	}
	switch {
	case cumulative(e.name):
	case e.op == Set:
		room[0], h[e.name] = e.value, room[:1:1]
		return room[1:]
	case e.op == Add:
		h[e.name] = append(h[e.name], e.value)
	case e.op == Delete:
		delete(h, e.name)
	case e.op == Suppress:
		h[e.name] = nil
	}
	return room
}

// cumulative headers are lists that several parties add to. A response extends
// what was staged or set around it; any other header it replaces.
func cumulative(name string) bool { return name == "Vary" || name == "Set-Cookie" }

// merge adds values to a header without repeating those that it has. The last
// cookie of a name wins, so a repeated one moves to the end.
func merge(h http.Header, name string, values []string) {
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
	name  string
	value [1]string
	added bool
}

// Stage records a header for whatever response is sent.
func (x *Exchange) Stage(name, value string, added bool) {
	s := x.lock()
	defer s.mu.Unlock()
	if s.staged == nil {
		s.staged = make([]stagedHeader, 0, 12) // enough for the recommended stack
	}
	if x.phase.Load() == running {
		s.staged = append(s.staged, stagedHeader{http.CanonicalHeaderKey(name), [1]string{value}, added})
	}
}

// StartSending shuts out whatever the layers have left running, and returns the
// client's side with the staged headers and r's set.
func (x *Exchange) StartSending(r Response) (http.ResponseWriter, http.Header) {
	var staged []stagedHeader
	x.phase.Store(sending)
	if s := x.state.Load(); s != nil {
		s.mu.Lock()
		staged = s.staged
		s.mu.Unlock()
	}
	h := x.w.Header()
	for i := range staged {
		if s := &staged[i]; cumulative(s.name) {
			merge(h, s.name, s.value[:])
		} else if !s.added {
			h[s.name] = s.value[:]
		}
	}
	r.CopyHeaders(h, x.firstHeader[:])
	for i := range staged {
		if s := &staged[i]; s.added && !cumulative(s.name) {
			merge(h, s.name, s.value[:])
		}
	}
	return x.w, h
}
