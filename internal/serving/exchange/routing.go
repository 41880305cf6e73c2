package exchange

// Route is what routing decided. Its Pattern is empty when no route matched.
type Route struct {
	root binding // first, so that an Exchange finds the Route through its values

	*Layout
	Env     *Env
	Pattern string
	Meta    map[string]string
	Status  int  // with which a typed action succeeds; 0 leaves it to the action
	File    bool // a static mount is serving the request
	Foreign bool // another router matched, so the http.Request knows the pattern
}

// Layout describes a route's parameters. Routes share equal ones, which keeps a
// large table's requests in the processor's cache.
type Layout struct {
	Names []string // in path order
	Gaps  []int    // the length of the literal text before each, unless Routing has Params
	Rest  bool     // the last one runs to the end of the path
}

// Routing is the part of routing's result that plain requests don't have. It is
// set before the first layer runs, and only read from then on.
type Routing struct {
	Params  []string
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
