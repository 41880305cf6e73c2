package wire

import (
	"net/http"
	"strings"
	"sync/atomic"
	"unsafe"
)

// Starts holds the offsets in the path at which a route's parameters begin.
type Starts = [6]uint16

// Exchange is one request's passage through a server. It is the only
// allocation of a plain request, so whatever is rarely needed lives in State.
// It is never reused.
type Exchange struct {
	first Request

	// Set before the first layer runs, and constant from then on.
	Route  *Route
	Path   string
	Starts Starts

	// What a plain request sent, for completion callbacks that come late.
	sentStatus, sentSize uint16

	// last is the innermost *Request so far, or nil once every layer has to
	// consult the State. It isn't an atomic.Pointer so that New can set it
	// with a plain store.
	last  unsafe.Pointer
	state atomic.Pointer[State]

	w         http.ResponseWriter
	mediaType [1]string // backs the Content-Type value, which no two requests share
}

// New starts an exchange.
func New(w http.ResponseWriter, r *http.Request) *Exchange {
	x := new(Exchange)
	x.w = w
	x.first.http = r
	x.first.x = x
	x.last = unsafe.Pointer(&x.first)
	return x
}

// First returns the request as it arrived.
func (x *Exchange) First() *Request { return &x.first }

// Writer returns the client's side. Only the goroutine that sends may use it.
func (x *Exchange) Writer() http.ResponseWriter { return x.w }

// Last returns the innermost view that any layer has passed on.
func (x *Exchange) Last() *Request {
	if last := atomic.LoadPointer(&x.last); last != nil {
		return (*Request)(last)
	}
	s := x.State()
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.last
}

// Unchanged reports whether a layer can take r without calling Enter.
func (r *Request) Unchanged() bool {
	return atomic.LoadPointer(&r.x.last) == unsafe.Pointer(r)
}

// Enter records that a layer is about to get r, and returns the view to give
// it. The error is that of an ExitAll, after which no layer may start.
func (r *Request) Enter() (*Request, error) {
	x := r.x
	for last := atomic.LoadPointer(&x.last); last != nil; last = atomic.LoadPointer(&x.last) {
		if atomic.CompareAndSwapPointer(&x.last, last, unsafe.Pointer(r)) {
			return r, nil
		}
	}
	s := x.State()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.exit != nil {
		return nil, s.exit
	}
	s.last = s.rewound(r)
	return s.last, nil
}

// Leave notes what a layer left in r. net/http removes only the uploads of
// the request that it made, not those of its copies.
func (r *Request) Leave() {
	if r.http.MultipartForm != nil {
		r.removeUploadsLater()
	}
}

func (r *Request) removeUploadsLater() {
	form := r.http.MultipartForm
	r.x.Defer(func() { _ = form.RemoveAll() })
}

// watchLayers makes every later layer call Enter. The State must be locked.
func (x *Exchange) watchLayers(s *State) {
	if last := atomic.SwapPointer(&x.last, nil); last != nil {
		s.last = (*Request)(last)
	}
}

// Param returns the value of the route's i-th parameter.
func (x *Exchange) Param(i int) string {
	if x.Starts[0] == 0 {
		return x.Routing().Params[i]
	}
	value := x.Path[x.Starts[i]:]
	if x.Route.Rest && i == len(x.Route.Names)-1 {
		return value
	}
	if end := strings.IndexByte(value, '/'); end >= 0 {
		return value[:end]
	}
	return value
}

// Routing is the part of routing's result that plain requests don't have.
type Routing struct {
	Params  []string // set when Starts can't describe them
	Slash   string   // what stands for an encoded slash in Path
	Decoded string   // Path with encoded slashes taken as real ones
	Allow   []string // the methods for a 405
	Outcome Outcome
	Target  string // the Location of a redirect, or the name of a mount's file
	File    uint8  // that file's static.Kind
}

// Outcome says how a request ends that is not for a route's handler.
type Outcome uint8

// The outcomes. The zero value leaves it to the route's handler.
const (
	NotFound Outcome = iota + 1
	NotAllowed
	Redirect
	TooLarge
	BadPath
)

// SetRouting must be called before the first layer runs.
func (x *Exchange) SetRouting(r Routing) { x.State().routing = r }

// Routing returns what SetRouting stored.
func (x *Exchange) Routing() Routing {
	if s := x.state.Load(); s != nil {
		return s.routing
	}
	return Routing{}
}
