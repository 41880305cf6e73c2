package plan

import (
	"net/http"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/pattern"
	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/internal/serving/static"
)

// Decision is what a server does with one request. The dispatcher acts on it,
// and explain prints it.
type Decision struct {
	// Route has the chain that runs: a matched route's, a mount's or Unmatched.
	Route   *Route
	Target  *Target // set if Route is a matched route
	Mount   *Mount  // set if Route is a mount's
	File    static.Hit
	Address Address
	Params  []string // in the order of Target.Form.Names

	Outcome  exchange.Outcome // zero if the handler or the mount answers
	Allow    []string
	Location string
}

// Runs reports whether a layer of d.Route runs. A redirect passes only through
// the layers that every request does.
func (d *Decision) Runs(l *Layer) bool { return RunsFor(l, d.Outcome, d.Address) }

// RunsFor is Decision.Runs for the dispatcher, which keeps no Decision.
func RunsFor(l *Layer, outcome exchange.Outcome, at Address) bool {
	if outcome == exchange.Redirect {
		return !l.Sometimes
	}
	return l.Runs(at)
}

// Decide routes a request. It may look at the mounts' files.
func (s *Server) Decide(r *http.Request) Decision {
	path := pattern.PathOf(r.URL)
	d := Decision{Route: s.Unmatched, Outcome: exchange.NotFound, Address: Address{Verb: Verb{Method: r.Method}, Host: r.Host, Path: path}}
	if path.Text[0] != '/' || r.URL.Path == "" && r.Method == http.MethodConnect {
		d.Address.Path.Text = "/"
		return d
	}
	if !pattern.IsClean(path.Text) {
		return d.redirect(pattern.Clean(path.Text), r)
	}

	mount, hit := s.lookup(d.Address)
	reads := r.Method == http.MethodGet || r.Method == http.MethodHead
	if reads && hit.Kind == static.File {
		return d.file(mount, hit)
	}
	if t := s.Find(r.Method, r.Host, path.Text); t != nil {
		return s.matched(d, t, r)
	}
	d.Allow = s.allowed(r.Host, path.Text)
	found := hit.Kind != static.Nothing && hit.Kind != static.Fallback
	if reads && found {
		return d.file(mount, hit)
	}
	if found {
		d.Allow = withHead(append(d.Allow, http.MethodGet))
	}
	if len(d.Allow) > 0 {
		return s.notAllowed(d, r)
	}
	if other, ok := s.otherSlash(r, path.Text); ok {
		return d.redirect(other, r)
	}
	if reads && hit.Kind == static.Fallback {
		return d.file(mount, hit)
	}
	return d
}

func (d Decision) redirect(to string, r *http.Request) Decision {
	d.Outcome, d.Address.Path.Text = exchange.Redirect, to
	d.Location = static.Location(d.Address.Path, r)
	return d
}

func (d Decision) file(m *Mount, hit static.Hit) Decision {
	d.Route, d.Mount, d.File, d.Outcome, d.Allow = &m.Route, m, hit, 0, nil
	return d
}

func (s *Server) matched(d Decision, t *Target, r *http.Request) Decision {
	path := d.Address.Path
	d.Route, d.Target, d.Outcome, d.Params = t.Route, t, 0, t.Form.Values(path.Text)
	for i, value := range d.Params {
		d.Params[i] = path.Restore(value)
	}
	if r.ContentLength > t.Route.MaxBody {
		d.Outcome = exchange.TooLarge
	}
	if path.Slash == "" || !t.Form.Spans() {
		return d
	}
	// Whatever is behind a catch-all may take an encoded slash for a real one. That
	// mustn't let a request climb out of its route, or slip past another's layers.
	decoded := path.Restore(path.Text)
	d.Address.Decoded = pattern.Clean(decoded)
	if pattern.HasDots(decoded) {
		d.Outcome = exchange.BadPath
	} else if other := s.Find(r.Method, r.Host, d.Address.Decoded); other != nil && t.Route.lacksLayerOf(other.Route) {
		d.Outcome = exchange.BadPath
	}
	return d
}

func (r *Route) lacksLayerOf(other *Route) bool {
	return slices.ContainsFunc(other.Layers, func(want Layer) bool {
		return !slices.ContainsFunc(r.Layers, func(l Layer) bool {
			return l.identity == want.identity && (!l.Sometimes || l.Scope == want.Scope)
		})
	})
}

// notAllowed gives a preflight the chain of the route that it asks about.
func (s *Server) notAllowed(d Decision, r *http.Request) Decision {
	if asked := r.Header.Get("Access-Control-Request-Method"); asked != "" && r.Method == http.MethodOptions {
		if t := s.Find(strings.ToUpper(asked), r.Host, d.Address.Path.Text); t != nil {
			d = s.matched(d, t, r)
			d.Address.Verb = PreflightVerb(r)
		}
	}
	d.Outcome = exchange.NotAllowed
	return d
}

func (s *Server) otherSlash(r *http.Request, path string) (other string, ok bool) {
	if s.Settings.TrailingSlash.Value != "redirect" || path == "/" {
		return "", false
	}
	other, had := strings.CutSuffix(path, "/")
	if !had {
		other += "/"
	}
	return other, s.Find(r.Method, r.Host, other) != nil || len(s.allowed(r.Host, other)) > 0
}

// lookup returns the best that any mount has for a request. Mounts are sorted
// from the longest prefix.
func (s *Server) lookup(at Address) (best *Mount, hit static.Hit) {
	at.Verb = Verb{Method: http.MethodGet} // a file makes any other method a 405
	for _, m := range s.Mounts {
		if !m.Contains(at) {
			continue
		}
		// A mount has no layers, so it can't meet a policy.
		if slices.ContainsFunc(s.Policies, func(p *Policy) bool { return p.overlapping(&m.Scope) != nil && p.Pattern.Match(at.Path.Text) != nil }) {
			break
		}
		found := m.Site.Lookup(at.Path, strings.TrimPrefix(at.Path.Text[len(m.Prefix):], "/"))
		if found.Kind != static.Nothing && (best == nil || hit.Kind == static.Fallback && found.Kind != static.Fallback) {
			if best, hit = m, found; hit.Kind != static.Fallback {
				break
			}
		}
	}
	return best, hit
}
