package report

import (
	"cmp"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/startup/plan"
)

// Route is a route or a static mount, with its chain.
type Route struct {
	Server  string            `json:"server"`
	Address string            `json:"address"`
	Host    string            `json:"host"`
	Methods []string          `json:"methods"` // empty for any
	Route   string            `json:"route"`
	At      string            `json:"at"`
	Name    string            `json:"name,omitempty"`
	Meta    map[string]string `json:"meta,omitempty"`
	Mount   bool              `json:"mount,omitempty"`
	Chain
}

// Routes lists routes in order of registration.
type Routes []Route

// RoutesOf returns each server's routes, and then its mounts.
func RoutesOf(servers []*plan.Server) Routes {
	all := Routes{}
	for _, s := range servers {
		for _, r := range s.Routes {
			all = append(all, RouteOf(s, r))
		}
		for _, m := range s.Mounts {
			r := RouteOf(s, &m.Route)
			r.Mount = true
			all = append(all, r)
		}
	}
	return all
}

// RouteOf describes one route of s, or its Unmatched.
func RouteOf(s *plan.Server, r *plan.Route) Route {
	return Route{
		Server:  s.Name,
		Address: s.Settings.Addr,
		Host:    string(r.Host),
		Methods: append([]string{}, r.Methods...),
		Route:   r.Pattern.Text,
		At:      r.At.String(),
		Name:    r.Name,
		Meta:    r.ShownMeta(),
		Chain:   chainOf(s, r),
	}
}

// Sheet returns the routes as a table.
func (routes Routes) Sheet() *Sheet {
	s := new(Sheet)
	var heading []cell
	for title := range strings.FieldsSeq("SERVER ADDRESS HOST METHOD ROUTE HANDLER MIDDLEWARE HOOKS") {
		heading = append(heading, text(bold, title))
	}
	// These columns appear only where they have something to show.
	named := slices.ContainsFunc(routes, func(r Route) bool { return r.Name != "" })
	tagged := slices.ContainsFunc(routes, func(r Route) bool { return len(r.Meta) > 0 })
	extra := func(s style, name, meta string) (cells []cell) {
		if named {
			cells = append(cells, text(s, cmp.Or(name, "-")))
		}
		if tagged {
			cells = append(cells, text(s, cmp.Or(meta, "-")))
		}
		return cells
	}
	s.row(append(heading, extra(bold, "NAME", "META")...)...)
	conditional := false
	name := func(p Part, b Binding) string {
		if conditional = conditional || b.Conditional; b.Conditional {
			return p.Name + "?"
		}
		return p.Name
	}
	for _, r := range routes {
		var layers, hooks []string
		for _, l := range r.Middleware {
			layers = append(layers, name(l.Part, l.Binding))
		}
		for _, event := range plan.Events() {
			for _, h := range r.Hooks[event] {
				hooks = append(hooks, string(event)+":"+name(h.Part, h.Binding))
			}
		}
		handler := "(static mount)"
		if r.Handler != nil {
			handler = r.Handler.Name
		}
		cells := []cell{text(plain, r.Server), text(faint, r.Address), text(plain, cmp.Or(r.Host, "*")),
			text(green, cmp.Or(strings.Join(r.Methods, ","), "ANY")), text(bold, r.Route), text(plain, handler),
			text(cyan, cmp.Or(strings.Join(layers, ", "), "-")), text(plain, cmp.Or(strings.Join(hooks, ", "), "-"))}
		s.row(append(cells, extra(plain, r.Name, metaText(r.Meta))...)...)
	}
	if conditional {
		s.block()
		s.row(text(faint, "? runs for only some of the route's requests: ask explain about one"))
	}
	return s
}

// Overview is the routes and, below them, the workers. It has no JSON, since that
// of the routes is an array.
type Overview struct {
	Routes  Routes
	Workers []string
}

// Sheet returns the routes' table, and a line for the workers if there are any.
func (o Overview) Sheet() *Sheet {
	s := o.Routes.Sheet()
	if len(o.Workers) > 0 {
		s.block()
		s.row(text(bold, "WORKERS"), text(plain, strings.Join(o.Workers, ", ")))
	}
	return s
}

// WorkersOf returns the names of a plan's workers.
func WorkersOf(p *plan.Plan) (names []string) {
	for _, w := range p.Workers {
		names = append(names, w.Names[0])
	}
	return names
}

func metaText(meta map[string]string) string {
	var pairs []string
	for _, key := range sortedKeys(meta) {
		pairs = append(pairs, key+"="+meta[key])
	}
	return strings.Join(pairs, ", ")
}
