package page

import (
	"cmp"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/plan"
	"github.com/shallot/shallot/internal/views/openapi"
	"github.com/shallot/shallot/internal/views/report"
)

type data struct {
	Servers  []server       `json:"servers"`
	Layers   []report.Layer `json:"layers"` // each once, since most routes share most
	Warnings []string       `json:"warnings"`
	Workers  []string       `json:"workers,omitempty"`

	known map[mention]int // indexes in Layers
}

type mention struct {
	use         *plan.Use
	conditional bool
}

type server struct {
	Name       string    `json:"name"`
	Address    string    `json:"address"`
	Core       string    `json:"core"` // "" for the default
	Exceptions []string  `json:"exceptions"`
	Columns    []*column `json:"columns"`
	Routes     []route   `json:"routes"`
}

// column is a middleware or a before_serve hook in the matrix.
type column struct {
	ID    int    `json:"id"`
	Name  string `json:"name"`
	Hook  bool   `json:"hook"`
	Guard bool   `json:"guard"`

	priority int // the highest that it has on any route
	source   int
	part     *plan.Part // the first
}

type route struct {
	report.Route
	Middleware []int          `json:"middleware"` // indexes in data.Layers
	Unmatched  bool           `json:"unmatched,omitempty"`
	Cells      map[int]string `json:"cells"` // by column: always, sometimes, optional or removed
	// Settled has the columns that a policy requires on all the route's paths. Where
	// one of them doesn't run, the policy's methods or its except allow that.
	Settled []int `json:"settled,omitempty"`

	Input  []openapi.Row `json:"input,omitempty"`
	Output []openapi.Row `json:"output,omitempty"`
}

func dataOf(p *plan.Plan, servers []*plan.Server) *data {
	d := &data{Layers: []report.Layer{}, Warnings: append([]string{}, fault.Lines(p.Warnings)...), Workers: report.WorkersOf(p), known: map[mention]int{}}
	for _, s := range servers {
		d.addServer(s)
	}
	return d
}

func (d *data) addServer(s *plan.Server) {
	out := server{Name: s.Name, Address: s.Settings.Addr, Exceptions: []string{}}
	if s.Core.Component != nil {
		out.Core = s.Core.Name
	}
	for _, p := range s.Exceptions {
		out.Exceptions = append(out.Exceptions, p.Name)
	}
	all := slices.Clone(s.Routes)
	for _, m := range s.Mounts {
		all = append(all, &m.Route)
	}
	m := matrix{server: s, guess: !declaresGuards(s), columns: []*column{}, byName: map[columnKey]*column{}, judged: map[*plan.Part]bool{}}
	for _, r := range append(all, s.Unmatched) {
		row := route{Route: report.RouteOf(s, r), Middleware: []int{}, Unmatched: r == s.Unmatched, Cells: m.cells(r)}
		row.Mount = r.Handler == nil && !row.Unmatched
		row.Input, row.Output = openapi.Outline(r)
		for i, l := range row.Chain.Middleware {
			key := mention{r.Layers[i].Use, l.Conditional}
			if _, seen := d.known[key]; !seen {
				d.known[key], d.Layers = len(d.Layers), append(d.Layers, l)
			}
			row.Middleware = append(row.Middleware, d.known[key])
		}
		out.Routes = append(out.Routes, row)
	}
	for i, r := range s.Routes {
		out.Routes[i].Settled = m.settled(r)
	}
	out.Columns = m.columns
	slices.SortStableFunc(out.Columns, byUsualOrder)
	d.Servers = append(d.Servers, out)
}

func byUsualOrder(a, b *column) int {
	if a.Hook || b.Hook {
		return cmp.Compare(a.source, b.source)
	}
	return cmp.Or(cmp.Compare(b.priority, a.priority), cmp.Compare(a.source, b.source))
}

type columnKey struct {
	name string
	hook bool
}

type matrix struct {
	server  *plan.Server
	guess   bool // which layers are guards, from their names
	columns []*column
	byName  map[columnKey]*column
	judged  map[*plan.Part]bool
}

func (m *matrix) cells(r *plan.Route) map[int]string {
	cells := map[int]string{}
	for _, l := range r.Steps() {
		switch id := m.column(l.Use).ID; {
		case l.Contract.Optional:
			cells[id] = cmp.Or(cells[id], "optional")
		case !l.Sometimes:
			cells[id] = "always"
		case cells[id] != "always":
			cells[id] = "sometimes"
		}
	}

	for _, d := range r.Dropped {
		if c := m.column(d.Use); cells[c.ID] == "" {
			cells[c.ID] = "removed"
		}
	}
	return cells
}

// column returns the column of a layer, or of a hook if u has no source.
func (m *matrix) column(u *plan.Use) *column {
	key := columnKey{u.Name, u.Source == ""}
	c := m.byName[key]
	if c == nil {
		sources := []plan.Source{"", plan.FromGlobal, plan.FromPattern, plan.FromGroup, plan.FromRoute, plan.FromController, plan.FromMethod}
		c = &column{ID: len(m.columns), Name: u.Name, Hook: key.hook, part: u.Part, priority: u.Priority, source: slices.Index(sources, u.Source)}
		m.byName[key], m.columns = c, append(m.columns, c)
	}
	c.priority = max(c.priority, u.Priority)
	if !m.judged[u.Part] {
		c.Guard, m.judged[u.Part] = c.Guard || m.server.IsGuard(u.Part, m.guess), true
	}
	return c
}
