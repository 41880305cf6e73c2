package exchange

import (
	"errors"
	"math"
	"net/http"
	"slices"
	"unsafe"
)

// Op is a change to a header.
type Op uint8

// The changes.
const (
	Set Op = iota + 1
	Add
	Delete
	Suppress // a nil entry, which stops net/http from supplying the header

	// These change no header. They start a bodyEdit.
	newBody
	origin // see EncodedFrom
)

// edit is one change to a response. Its strings are taken apart, to fit 32 bytes.
type edit struct {
	prev                *edit
	nameData, valueData *byte
	valueLength         uint32
	nameLength          uint16
	op                  Op
}

func (e *edit) name() string  { return unsafe.String(e.nameData, e.nameLength) }
func (e *edit) value() string { return unsafe.String(e.valueData, e.valueLength) }

// Edit returns r with one more change. name must be canonical.
func (r Response) Edit(op Op, name, value string) Response {
	if len(name) > math.MaxUint16 || uint64(len(value)) > math.MaxUint32 {
		return r.WithError(errors.New("a response header is too long"))
	}
	r.edits = &edit{r.edits, unsafe.StringData(name), unsafe.StringData(value), uint32(len(value)), uint16(len(name)), op}
	return r
}

// WithHeaders returns r with every header in h set.
func (r Response) WithHeaders(h http.Header) Response {
	for name, values := range h {
		name = http.CanonicalHeaderKey(name)
		if len(values) == 0 {
			r = r.Edit(Suppress, name, "")
		}
		op := Set
		for _, value := range values {
			r, op = r.Edit(op, name, value), Add
		}
	}
	return r
}

// Values returns the values of a header. name must be canonical.
func (r Response) Values(name string) []string {
	var values []string
	e := r.edits
	for ; e != nil; e = e.prev {
		if e.name() != name || e.op >= newBody {
			continue
		}
		if e.op == Set || e.op == Add {
			values = append(values, e.value())
		}
		if e.op != Add {
			break
		}
	}
	if media := Media(r.flags & mediaMask); e == nil && name == "Content-Type" && media != MediaNone {
		values = append(values, media.String())
	}
	slices.Reverse(values)
	return values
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

// CopyHeaders puts r's headers into h. No slice in h is shared with r.
func (r Response) CopyHeaders(h http.Header) { r.copyHeaders(h, new([1]string)) }

func (r Response) copyHeaders(h http.Header, mediaType *[1]string) {
	if media := Media(r.flags & mediaMask); media != MediaNone {
		mediaType[0] = media.String()
		h["Content-Type"] = mediaType[:]
	}
	if r.edits != nil {
		r.copyEdits(h)
	}
}

func (r Response) copyEdits(h http.Header) {
	var room [8]*edit
	edits := room[:0]
	for e := r.edits; e != nil; e = e.prev {
		if e.op < newBody {
			edits = append(edits, e)
		}
	}
	values := make([]string, len(edits))
	var lists []string
	for i, e := range slices.Backward(edits) {
		switch {
		case cumulative(e.name()):
			if !slices.Contains(lists, e.name()) {
				lists = append(lists, e.name())
			}
		case e.op == Set:
			values[i] = e.value()
			h[e.name()] = values[i : i+1 : i+1]
		case e.op == Add:
			h[e.name()] = append(h[e.name()], e.value())
		case e.op == Delete:
			delete(h, e.name())
		case e.op == Suppress:
			h[e.name()] = nil
		}
	}
	for _, name := range lists {
		merge(h, name, r.Values(name)...)
	}
}

// SendHeaders puts the staged headers and r's on the client's response, and
// ends staging.
func (x *Exchange) SendHeaders(r Response) {
	s := x.lock()
	s.sending = true
	s.mu.Unlock()

	h := x.Writer().Header()
	for _, staged := range s.staged {
		switch {
		case cumulative(staged.name):
			merge(h, staged.name, staged.value)
		case !staged.added:
			h[staged.name] = []string{staged.value}
		}
	}
	r.CopyHeaders(h)
	for _, staged := range s.staged {
		if staged.added && !cumulative(staged.name) {
			merge(h, staged.name, staged.value)
		}
	}
}

// Edited reports whether any edit names the header.
func (r Response) Edited(name string) bool {
	for e := r.edits; e != nil; e = e.prev {
		if e.name() == name {
			return true
		}
	}
	return false
}
