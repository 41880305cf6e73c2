package exchange

// Route is what routing decided. Its Pattern is empty when no route matched.
// Plain requests to a route share one, and any other has a copy of its own.
type Route struct {
	*Layout
	Env     *Env
	Pattern string
	Meta    map[string]string
	Status  int  // with which a typed action succeeds; 0 leaves it to the action
	File    bool // a static mount is serving the request
	Foreign bool // another router matched, so the http.Request knows the pattern

	// Only a copy has these.
	Params   []string
	Decision any  // the router's
	Call     Call // nil for an ordinary request
}

// Layout describes a route's parameters. Routes share equal ones, which keeps a
// large table's requests in the processor's cache.
type Layout struct {
	Names []string // in path order
	Gaps  []int    // the length of the literal text before each, unless there are Params
	Rest  bool     // the last one runs to the end of the path
}

// Foreign returns the Route of a chain that runs inside another router.
func Foreign(env *Env) *Route { return &Route{Layout: new(Layout), Env: env, Foreign: true} }

// Param returns the value of the route's i-th parameter.
func (x *Exchange) Param(i int) string {
	route, rest := x.route, x.path
	if route.Params != nil {
		return route.Params[i]
	}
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
