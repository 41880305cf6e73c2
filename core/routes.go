package core

import (
	"fmt"
	"maps"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/pattern"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/plan"
)

// Route is a route as it was planned.
type Route struct {
	Server  string
	Host    string   // "" for any
	Methods []string // nil for any
	Pattern string   // with the prefixes of its groups
	Name    string   // "" if it has none
	Meta    map[string]string
	// Layers names its middleware, outermost first. Those that run for only some
	// of its requests are among them.
	Layers []string

	parsed *pattern.Pattern
}

// Routes has the routes of every server, in order of registration.
//
// A constructor may take a Routes. A reload that changes the routes then builds
// that component again, as it does when any other dependency changes.
type Routes []Route

// Routes returns the App's routes. Like [App.Check] it runs no constructor, and
// its error is the same.
func (a *App) Routes() (Routes, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.current != nil && !a.changed {
		return routesOf(a.current.plan), nil
	}
	p, err := a.plan(a.config, a.feed)
	if err != nil {
		return nil, err
	}
	return routesOf(p), nil
}

// URL returns the path of the named route, with its parameters escaped. params
// are names and values in turn:
//
//	routes.URL("book", "id", "7") // "/books/7"
//
// A parameter that is missing, unknown or outside its constraint is an error.
// An optional part is left out unless one of its parameters is given.
func (routes Routes) URL(name string, params ...string) (path string, err error) {
	i := slices.IndexFunc(routes, func(r Route) bool { return r.Name == name })
	if i < 0 || name == "" || routes[i].parsed == nil {
		var names []string
		for _, r := range routes {
			if r.Name != "" {
				names = append(names, r.Name)
			}
		}
		return "", fmt.Errorf("no route is named %q%s", name, fault.Suggest(name, names))
	}
	values := map[string]string{}
	for pair := range slices.Chunk(params, 2) {
		if _, twice := values[pair[0]]; twice || len(pair) < 2 {
			return "", fmt.Errorf("the URL of %q: the parameter %q needs exactly one value", name, pair[0])
		}
		values[pair[0]] = pair[1]
	}
	path, err = routes[i].parsed.Fill(values)
	if err != nil {
		return "", fmt.Errorf("the URL of %q: %w", name, err)
	}
	return path, nil
}

func routesOf(p *plan.Plan) (routes Routes) {
	for _, s := range p.Servers {
		for _, r := range s.Routes {
			route := Route{
				Server: s.Name, Host: string(r.Host), Methods: slices.Clone(r.Methods), Pattern: r.Pattern.Text,
				Name: r.Name, Meta: maps.Clone(r.Meta), parsed: r.Pattern,
			}
			for _, l := range r.Layers {
				route.Layers = append(route.Layers, l.Name)
			}
			routes = append(routes, route)
		}
	}
	return routes
}

func sameRoute(a, b Route) bool {
	return a.Server == b.Server && a.Host == b.Host && a.Pattern == b.Pattern && a.Name == b.Name &&
		slices.Equal(a.Methods, b.Methods) && maps.Equal(a.Meta, b.Meta) && slices.Equal(a.Layers, b.Layers)
}

// routeFeed provides Routes to constructors. An instance is kept for as long as
// its providers are the same, so other routes need another feed.
type routeFeed struct {
	provider *container.Provider
	plan     *plan.Plan // set once it is made, before any constructor runs
	asked    bool
}

func newRouteFeed() *routeFeed {
	f := &routeFeed{provider: &container.Provider{Default: true}}
	f.provider.Init(func() Routes {
		f.asked = true
		return routesOf(f.plan)
	}, new(fault.List))
	return f
}

// outdatedBy reports whether a component holds routes that differ from p's.
func (f *routeFeed) outdatedBy(p *plan.Plan) bool {
	return f.asked && !slices.EqualFunc(routesOf(f.plan), routesOf(p), sameRoute)
}
