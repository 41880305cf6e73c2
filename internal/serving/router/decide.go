package router

import (
	"net/http"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/pattern"
	"github.com/shallot/shallot/internal/serving/static"
)

// None is the index of no target or mount.
const None = -1

// Decision is what a server does with one request. The dispatcher acts on it,
// and explain prints it.
type Decision struct {
	// The chain that runs is a target's, a mount's, or else that of unmatched requests.
	Target, Mount int
	File          static.Hit
	Address       pattern.Address
	Params        []string // in the order of the target's Form.Names

	// Refusal is the status of a request that no handler or mount gets: 404, 405,
	// 308, 413, or 400 for an ambiguous path. Otherwise it is 0.
	Refusal  int
	Allow    []string
	Location string
}

// Decide routes a request. It may look at the mounts' files.
func (rt *Router) Decide(r *http.Request) *Decision {
	path := pattern.PathOf(r.URL)
	d := &Decision{Target: None, Mount: None, Refusal: http.StatusNotFound}
	d.Address = pattern.Address{Verb: pattern.Verb{Method: r.Method}, Host: r.Host, Path: path}
	if path.Text[0] != '/' || r.URL.Path == "" && r.Method == http.MethodConnect {
		d.Address.Path.Text = "/"
		return d
	}
	if !pattern.IsClean(path.Text) {
		return d.redirect(pattern.Clean(path.Text), r)
	}

	mount, hit := rt.lookup(d.Address)
	reads := r.Method == http.MethodGet || r.Method == http.MethodHead
	if reads && hit.Kind == static.File {
		return d.file(mount, hit)
	}
	if target, ok := rt.Find(r.Method, r.Host, path.Text); ok {
		return rt.matched(d, target, r)
	}
	d.Allow = rt.allowed(r.Host, path.Text)
	found := hit.Kind != static.Nothing && hit.Kind != static.Fallback
	if reads && found {
		return d.file(mount, hit)
	}
	if found && hit.Kind != static.Failed {
		d.Allow = withHead(append(d.Allow, http.MethodGet))
	}
	if len(d.Allow) > 0 {
		return rt.notAllowed(d, r)
	}
	if other, ok := rt.otherSlash(r, path.Text); ok {
		return d.redirect(other, r)
	}
	if reads && hit.Kind == static.Fallback {
		return d.file(mount, hit)
	}
	return d
}

func (d *Decision) redirect(to string, r *http.Request) *Decision {
	d.Refusal, d.Address.Path.Text = http.StatusPermanentRedirect, to
	d.Location = static.Location(d.Address.Path, r)
	return d
}

func (d *Decision) file(mount int, hit static.Hit) *Decision {
	d.Mount, d.File, d.Refusal, d.Allow = mount, hit, 0, nil
	return d
}

func (rt *Router) matched(d *Decision, target int, r *http.Request) *Decision {
	path, form, route := d.Address.Path, rt.Targets[target].Form, rt.routeOf(target)
	d.Target, d.Refusal, d.Params = target, 0, form.Values(path.Text)
	for i, value := range d.Params {
		d.Params[i] = path.Restore(value)
	}
	if r.ContentLength > route.MaxBody {
		d.Refusal = http.StatusRequestEntityTooLarge
	}
	if path.Slash == "" || !form.Spans() {
		return d
	}
	// Whatever is behind a catch-all may take an encoded slash for a real one. That
	// mustn't let a request climb out of its route, or slip past another's layers.
	decoded := path.Restore(path.Text)
	d.Address.Decoded = pattern.Clean(decoded)
	other, ok := rt.Find(r.Method, r.Host, d.Address.Decoded)
	if pattern.HasDots(decoded) || ok && route.lacksGuardOf(rt.routeOf(other)) {
		d.Refusal = http.StatusBadRequest
	}
	return d
}

func (r *Route) lacksGuardOf(other *Route) bool {
	return slices.ContainsFunc(other.Guards, func(want Guard) bool {
		return !slices.ContainsFunc(r.Guards, func(g Guard) bool {
			return g.Instance == want.Instance && (!g.Sometimes || g.Scope == want.Scope)
		})
	})
}

// notAllowed gives a preflight the chain of the route that it asks about.
func (rt *Router) notAllowed(d *Decision, r *http.Request) *Decision {
	if asked := strings.ToUpper(r.Header.Get("Access-Control-Request-Method")); asked != "" && r.Method == http.MethodOptions {
		if target, ok := rt.Find(asked, r.Host, d.Address.Path.Text); ok {
			rt.matched(d, target, r).Address.Verb = pattern.Verb{Method: asked, Preflight: true}
		}
	}
	d.Refusal = http.StatusMethodNotAllowed
	return d
}

func (rt *Router) otherSlash(r *http.Request, path string) (other string, ok bool) {
	if !rt.redirectSlash || path == "/" {
		return "", false
	}
	other, had := strings.CutSuffix(path, "/")
	if !had {
		other += "/"
	}
	_, ok = rt.Find(r.Method, r.Host, other)
	return other, ok || len(rt.allowed(r.Host, other)) > 0
}

// lookup returns the best that any mount has for a request.
func (rt *Router) lookup(at pattern.Address) (best int, hit static.Hit) {
	at.Verb = pattern.Verb{Method: http.MethodGet} // a file makes any other method a 405
	for i := range rt.mounts {
		m := &rt.mounts[i]
		if !m.Contains(at) {
			continue
		}
		if slices.ContainsFunc(m.Closed, func(p *pattern.Pattern) bool { return p.Match(at.Path.Text) != nil }) {
			break
		}
		found := m.Site.Lookup(at.Path, strings.TrimPrefix(at.Path.Text[len(m.Prefix):], "/"))
		if found.Kind != static.Nothing && found.Kind != static.Fallback {
			return i, found
		}
		if hit.Kind == static.Nothing {
			best, hit = i, found
		}
	}
	return best, hit
}
