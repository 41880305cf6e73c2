package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/startup/plan"
)

// The kinds of change, the one that most needs a reviewer's eye first.
const (
	removed   = "removed"
	added     = "added"
	reordered = "reordered"
	changed   = "changed"
)

// Diff has each distinct change once, with all the routes that it touches.
type Diff struct {
	Changes []*Change `json:"changes"`

	byEdit map[Edit]*Change
	sizes  map[string]int // how many methods of routes each server has on both sides
}

// Edit is one difference. Detail is for people to read.
type Edit struct {
	Kind    string `json:"kind"`
	Subject string `json:"subject"` // route, middleware, hook, handler, core, exception, policy, worker or edition
	Name    string `json:"name"`
	Event   string `json:"event,omitempty"`
	Detail  string `json:"detail"`
}

// Change is an Edit with where it applies.
type Change struct {
	Edit
	Routes []*Touched `json:"routes"`

	byRoute map[*plan.Route]*Touched
	counts  map[string]int // as Diff.sizes
}

// Touched is a route that a change applies to.
type Touched struct {
	Server    string   `json:"server"`
	Host      string   `json:"host"`
	Methods   []string `json:"methods"` // empty for any
	Route     string   `json:"route"`
	At        string   `json:"at"` // of the subject: in OLD if it was removed, or else in NEW
	Mount     bool     `json:"mount,omitempty"`
	Unmatched bool     `json:"unmatched,omitempty"`
}

// Compare returns how the named servers' pipelines differ.
func Compare(old, next *plan.Plan, servers []string) *Diff {
	d := &Diff{Changes: []*Change{}, byEdit: map[Edit]*Change{}, sizes: map[string]int{}}
	for _, name := range servers {
		d.compareServer(endpoints(old.Server(name)), endpoints(next.Server(name)))
		d.comparePolicies(old.Server(name), next.Server(name))
	}
	d.compareWorkers(old.Workers, next.Workers)
	if old.Edition != next.Edition {
		d.change(Edit{Kind: changed, Subject: "edition", Detail: fmt.Sprintf("%d → %d", old.Edition, next.Edition)})
	}
	kinds := []string{removed, added, reordered, changed}
	subjects := []string{"edition", "policy", "middleware", "route", "handler", "hook", "exception", "core", "worker"}
	slices.SortStableFunc(d.Changes, func(a, b *Change) int {
		return cmp.Or(slices.Index(kinds, a.Kind)-slices.Index(kinds, b.Kind), slices.Index(subjects, a.Subject)-slices.Index(subjects, b.Subject))
	})
	return d
}

func (d *Diff) change(edit Edit) *Change {
	c := d.byEdit[edit]
	if c == nil {
		c = &Change{Edit: edit, Routes: []*Touched{}, byRoute: map[*plan.Route]*Touched{}, counts: map[string]int{}}
		d.byEdit[edit], d.Changes = c, append(d.Changes, c)
	}
	return c
}

func (d *Diff) record(e endpoint, edit Edit, at string) {
	c := d.change(edit)
	t := c.byRoute[e.Route]
	if t == nil {
		t = &Touched{Server: e.server.Name, Host: string(e.Host), Methods: []string{}, Route: e.Pattern.Text, At: at, Mount: e.mount != nil, Unmatched: e.unmatched()}
		c.byRoute[e.Route], c.Routes = t, append(c.Routes, t)
	} else if e.method == "" || slices.Contains(t.Methods, e.method) {
		return // the same edit, to a second layer of that name
	}
	if e.method != "" {
		t.Methods = append(t.Methods, e.method)
	}
	if e.Handler != nil {
		c.counts[e.server.Name]++
	}
}

// Sheet lists each change, and under it its routes.
func (d *Diff) Sheet() *Sheet {
	s := new(Sheet)
	if len(d.Changes) == 0 {
		s.row(text(plain, "no route's pipeline differs"))
	}
	for _, c := range d.Changes {
		s.block()
		heading := c.heading()
		if c.Detail != "" {
			heading = append(heading, span{": " + c.Detail, plain})
		}
		s.row(heading)
		d.listRoutes(s, c)
	}
	return s
}

func (c *Change) heading() cell {
	mark := map[string]span{removed: {"- ", red}, added: {"+ ", green}, reordered: {"~ ", yellow}, changed: {"~ ", yellow}}[c.Kind]
	words := strings.Join(strings.Fields(c.Kind+" "+c.Event+" "+c.Subject), " ")
	if c.Name == "" {
		return cell{{mark.text + words, mark.style}}
	}
	return cell{{mark.text + words + " ", mark.style}, {c.Name, bold}}
}

// fewRoutes is how many routes are listed even when a change touches them all.
const fewRoutes = 3

func (d *Diff) listRoutes(s *Sheet, c *Change) {
	routes := map[string]int{}
	for _, t := range c.Routes {
		if !t.Mount && !t.Unmatched {
			routes[t.Server]++
		}
	}
	summed := map[string]bool{}
	for _, t := range c.Routes {
		label := cmp.Or(strings.Join(t.Methods, ","), "ANY") + " " + t.Host + t.Route
		switch {
		case t.Unmatched:
			label = "unmatched requests"
		case t.Mount:
			label = "static " + t.Host + t.Route
		case c.Subject == "route" || routes[t.Server] <= fewRoutes || c.counts[t.Server] < d.sizes[t.Server]:
		case summed[t.Server]:
			continue
		default:
			label, summed[t.Server] = "all "+Count(routes[t.Server], "route", "routes"), true
		}
		s.row(text(faint, "    "+t.Server), text(plain, label), text(faint, t.At))
	}
}
