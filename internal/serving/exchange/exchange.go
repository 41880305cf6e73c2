package exchange

import (
	"cmp"
	"net/http"
	"sync/atomic"
	"unsafe"
)

// Exchange is one request's passage through a server. It is never reused.
//
// It is the only allocation of a plain request, and the collector's work for it
// is the largest part of dispatch. So it is packed into 64 bytes, at the price of
// the unsafe casts in this file, and whatever is rarely needed lives in State.
type Exchange struct {
	first Request // its values end in the Route

	// progress points to the innermost Request so far, until a State takes its
	// place. It isn't an atomic.Pointer, so that New can set it with a plain store.
	progress unsafe.Pointer

	// slot is the client's ResponseWriter. Once a plain exchange has finished, it
	// backs the Content-Type value instead, which no two requests may share.
	slot slot

	path       *byte
	pathLength uint32

	// What a plain request sent, for completion callbacks that come late.
	sentStatus, sentSize uint16
}

// slot has the layout of a string, and holds either that or an interface's two
// words. The collector follows only an interface's data, so it may be held so.
type slot struct {
	data unsafe.Pointer
	word uintptr
}

type interfaceWords struct {
	table uintptr
	data  unsafe.Pointer
}

// New starts an exchange. path is the one that route was matched against.
func New(w http.ResponseWriter, r *http.Request, route *Route, path string) *Exchange {
	x := new(Exchange)
	x.first.http, x.first.x, x.first.values = r, x, &route.root
	x.progress = unsafe.Pointer(&x.first)
	words := (*interfaceWords)(unsafe.Pointer(&w))
	x.slot.data, x.slot.word = words.data, words.table
	x.path, x.pathLength = unsafe.StringData(path), uint32(len(path))
	return x
}

// First returns the request as it arrived.
func (x *Exchange) First() *Request { return &x.first }

// Route returns what routing decided.
func (x *Exchange) Route() *Route { return (*Route)(unsafe.Pointer(x.first.values)) }

// Path returns the path that the request was routed by.
func (x *Exchange) Path() string { return unsafe.String(x.path, x.pathLength) }

// Writer returns the client's side. FinishPlain overwrites it, so code that may
// outlive the exchange must go through UseWriter.
func (x *Exchange) Writer() (w http.ResponseWriter) {
	words := (*interfaceWords)(unsafe.Pointer(&w))
	words.table, words.data = x.slot.word, x.slot.data
	return w
}

// FinishPlain ends an exchange that has no State, and returns the client's side
// with r's headers set. It returns nil if there is a State after all.
//
// Finishing comes before sending, since it shuts out a goroutine that a layer
// has left behind, which could otherwise send a 1xx on the same writer.
func (x *Exchange) FinishPlain(r Response, status, size uint16) http.ResponseWriter {
	x.sentStatus, x.sentSize = status, size
	progress := atomic.LoadPointer(&x.progress)
	if asState(progress) != nil || !atomic.CompareAndSwapPointer(&x.progress, progress, unsafe.Pointer(&finished)) {
		return nil
	}
	w := x.Writer()
	r.copyHeaders(w.Header(), (*[1]string)(unsafe.Pointer(&x.slot)))
	return w
}

// finished marks an exchange that ended without needing a State. It never changes.
var finished State

// asState returns nil if progress is a Request. A State starts with a zero one.
func asState(progress unsafe.Pointer) *State {
	if (*Request)(progress).x != nil {
		return nil
	}
	return (*State)(progress)
}

// Plain reports whether nothing has needed the State so far.
func (x *Exchange) Plain() bool { return asState(atomic.LoadPointer(&x.progress)) == nil }

// State returns the exchange's State, making it if need be.
func (x *Exchange) State() *State {
	for {
		progress := atomic.LoadPointer(&x.progress)
		old := asState(progress)
		if old != nil && old != &finished {
			return old
		}
		s := new(State)
		if old == nil {
			s.last.Store((*Request)(progress))
		} else {
			s.sending, s.done = true, true
			s.result = Result{Status: int(x.sentStatus), Size: int64(x.sentSize)}
		}
		if atomic.CompareAndSwapPointer(&x.progress, progress, unsafe.Pointer(s)) {
			return s
		}
	}
}

// Unchanged reports whether a layer can take r without calling Enter.
func (r *Request) Unchanged() bool { return atomic.LoadPointer(&r.x.progress) == unsafe.Pointer(r) }

// Enter records that a layer is about to get r, and returns the view to give
// it. The error is that of an ExitAll, after which no layer may start.
func (r *Request) Enter() (*Request, error) {
	for {
		progress := atomic.LoadPointer(&r.x.progress)
		if asState(progress) != nil {
			return r.x.State().enter(r)
		}
		if atomic.CompareAndSwapPointer(&r.x.progress, progress, unsafe.Pointer(r)) {
			return r, nil
		}
	}
}

// Last returns the innermost view that any layer has passed on. A plain exchange
// has no room to remember that once it has finished, and r then stands in.
func (r *Request) Last() *Request {
	if progress := atomic.LoadPointer(&r.x.progress); asState(progress) == nil {
		return (*Request)(progress)
	}
	return cmp.Or(r.x.State().last.Load(), r)
}

// Routing returns what SetRouting stored.
func (x *Exchange) Routing() *Routing {
	if s := asState(atomic.LoadPointer(&x.progress)); s != nil {
		return &s.routing
	}
	return &finished.routing
}

// Param returns the value of the route's i-th parameter.
func (x *Exchange) Param(i int) string {
	if params := x.Routing().Params; params != nil {
		return params[i]
	}
	route, rest := x.Route(), x.Path()
	for _, gap := range route.Gaps[:i] {
		rest = rest[gap:]
		rest = rest[segmentLength(rest):]
	}
	rest = rest[min(route.Gaps[i], len(rest)):]
	if route.Rest && i == len(route.Gaps)-1 {
		return rest
	}
	return rest[:segmentLength(rest)]
}

func segmentLength(rest string) int {
	for n := range len(rest) {
		if rest[n] == '/' {
			return n
		}
	}
	return len(rest)
}
