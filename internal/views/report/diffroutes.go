package report

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/internal/pattern"
	"github.com/shallot/shallot/internal/startup/plan"
)

// endpoint is one method of a route, so that splitting a route by method changes
// nothing. Mounts and unmatched requests are endpoints too.
type endpoint struct {
	*plan.Route
	server *plan.Server
	method string // "" for any
	mount  *plan.Mount
	key    string // equal for its counterpart in the other plan
}

func (e endpoint) unmatched() bool { return e.Route == e.server.Unmatched }

func endpoints(s *plan.Server) (all []endpoint) {
	if s == nil {
		return nil
	}
	for _, r := range s.Routes {
		methods := r.Methods
		if methods == nil {
			methods = []string{""}
		}
		for _, method := range methods {
			all = append(all, endpoint{Route: r, server: s, method: method, key: "route " + method + " " + shapeOf(&r.Scope)})
		}
	}
	seen := map[string]int{}
	for _, m := range s.Mounts {
		shape := shapeOf(&m.Scope)
		seen[shape]++ // several directories may share a prefix
		all = append(all, endpoint{Route: &m.Route, server: s, method: m.Methods[0], mount: m, key: fmt.Sprint("mount ", seen[shape], shape)})
	}
	return append(all, endpoint{Route: s.Unmatched, server: s, key: "unmatched"})
}

func shapeOf(s *plan.Scope) string {
	shape := string(s.Host)
	for _, f := range s.Pattern.Forms {
		shape += " " + f.Shape()
	}
	return shape
}

func (d *Diff) compareServer(old, next []endpoint) {
	gone := map[string]int{}
	for i, e := range old {
		gone[e.key] = i
	}
	var kept []endpoint
	var places []int // of kept, in old
	for _, e := range next {
		i, found := gone[e.key]
		if !found {
			d.record(e, Edit{Kind: added, Subject: "route", Detail: summary(e)}, e.At.String())
			continue
		}
		delete(gone, e.key)
		if e.Handler != nil {
			d.sizes[e.server.Name]++
			kept, places = append(kept, e), append(places, i)
		}
		d.compareEndpoint(old[i], e)
	}
	for _, i := range slices.Sorted(maps.Values(gone)) {
		d.record(old[i], Edit{Kind: removed, Subject: "route"}, old[i].At.String())
	}
	d.compareTies(kept, places)
}

// summary lets a reviewer see at once what guards a new route.
func summary(e endpoint) string {
	var names []string
	for _, step := range layerSteps(e.Route) {
		names = append(names, strings.TrimSpace(step.Name+" "+step.when))
	}
	if names == nil {
		return "with no middleware"
	}
	return "with " + strings.Join(names, ", ")
}

func (d *Diff) compareEndpoint(old, next endpoint) {
	record := func(edit Edit, at string) { d.record(next, edit, cmp.Or(at, next.At.String())) }
	compareSteps(Edit{Subject: "middleware"}, layerSteps(old.Route), layerSteps(next.Route), record)
	for _, event := range plan.Events() {
		compareSteps(Edit{Subject: "hook", Event: string(event)}, hookSteps(old.Route, event), hookSteps(next.Route, event), record)
	}
	compareSteps(Edit{Subject: "exception"}, partSteps(old.server.Exceptions), partSteps(next.server.Exceptions), record)
	if next.Handler != nil {
		compareSingle("handler", old.Handler, next.Handler, record)
		compareScoped(old.Route, next.Route, record)
	}
	if next.mount == nil {
		compareSingle("core", old.server.Core, next.server.Core, record)
	}
	if details := settingChanges(old, next); details != nil {
		record(Edit{Kind: changed, Subject: "route", Detail: strings.Join(details, "; ")}, "")
	}
}

func settingChanges(old, next endpoint) (details []string) {
	note := func(name string, before, after any) {
		if a, b := fmt.Sprint(before), fmt.Sprint(after); a != b {
			details = append(details, name+" "+cmp.Or(a, unset)+" → "+cmp.Or(b, unset))
		}
	}
	switch {
	case next.unmatched():
		before, after := cmp.Or(old.server.ErrorFormat, new(plan.Part)), cmp.Or(next.server.ErrorFormat, new(plan.Part))
		if note("error_format", before.Name, after.Name); before.Name == after.Name {
			for _, change := range partChanges(before, after) {
				details = append(details, "error_format "+change)
			}
		}
		note("trailing_slash", cmp.Or(old.server.Settings.TrailingSlash.Value, "strict"), cmp.Or(next.server.Settings.TrailingSlash.Value, "strict"))
	case next.mount != nil:
		a, b := &old.mount.Site, &next.mount.Site
		if a.Dir != b.Dir {
			note("dir", writtenDir(old.mount), writtenDir(next.mount))
		}
		note("index", a.IndexFiles(), b.IndexFiles())
		note("fallback", a.Fallback, b.Fallback)
		note("listing", a.Listing, b.Listing)
		note("dotfiles", a.Dotfiles, b.Dotfiles)
		note("precompressed", a.Precompressed, b.Precompressed)
	default:
		note("name", old.Name, next.Name)
		note("parameters", parameters(old.Pattern), parameters(next.Pattern))
		if old.Status != 0 && next.Status != 0 { // else the handler has changed, which is reported
			note("status", old.Status, next.Status)
		}
		note("max_body", config.Size(old.MaxBody), config.Size(next.MaxBody))
		for _, key := range unionOfKeys(old.Meta, next.Meta) {
			if old.Meta[key] != next.Meta[key] {
				details = append(details, "meta "+key+" differs") // its value may be from the environment
			}
		}
	}
	return details
}

// parameters returns the names in the longest form.
func parameters(p *pattern.Pattern) []string {
	return slices.MaxFunc(p.Forms, func(a, b *pattern.Form) int { return len(a.Names) - len(b.Names) }).Names
}

// writtenDir returns a mount's directory relative to the file that names it.
func writtenDir(m *plan.Mount) string {
	file, _ := filepath.Abs(m.At.File)
	if dir, err := filepath.Rel(filepath.Dir(file), m.Site.Dir); err == nil {
		return filepath.ToSlash(dir)
	}
	return m.Site.Dir
}

// compareTies finds routes that traded places where only registration decides
// which of them gets a request.
func (d *Diff) compareTies(routes []endpoint, oldPlaces []int) {
	if slices.IsSorted(oldPlaces) {
		return
	}
	for i, first := range routes {
		for j, second := range routes[i+1:] {
			if oldPlaces[i] > oldPlaces[i+1+j] && first.method == second.method && first.Host == second.Host && tied(first.Pattern, second.Pattern) {
				d.record(first, Edit{Kind: reordered, Subject: "route", Detail: "now wins the paths that it shares with " + second.Pattern.Text}, first.At.String())
			}
		}
	}
}

func tied(a, b *pattern.Pattern) bool {
	for _, f := range a.Forms {
		for _, g := range b.Forms {
			if f.Disjoint(g) || f.Outranks(g) || g.Outranks(f) {
				continue
			}
			if _, shared := pattern.Find([]*pattern.Form{f, g}, nil); shared {
				return true
			}
		}
	}
	return false
}
