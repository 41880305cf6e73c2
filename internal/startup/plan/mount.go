package plan

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/serving/static"
	"github.com/shallot/shallot/internal/startup/decl"
)

// maxInspected bounds how many of a mount's files are compared with routes.
const maxInspected = 10_000

func (sb *serverBuilder) addMount(g *group, d decl.Mount) {
	prefix := sb.parse(g.prefix, decl.Text{Value: d.Prefix, At: d.At})
	if prefix == nil {
		return
	}
	literal, ok := prefix.Forms[0].Literal()
	if !ok || len(prefix.Forms) > 1 {
		sb.faults.Addf(d.At, "a mount's prefix is a plain path, not the pattern %q", prefix.Text)
		return
	}
	m := &Mount{
		Route:  Route{At: d.At, MaxBody: int64(sb.Settings.MaxBody)},
		Prefix: strings.TrimSuffix(literal, "/"),
		Site:   static.Site{Dir: string(d.Dir), FS: d.FS, Index: d.Index, Fallback: d.Fallback, Listing: d.Listing, Dotfiles: d.Dotfiles, Precompressed: d.Precompressed},
	}
	m.Scope = Scope{Pattern: sb.parse(prefix.Text, decl.Text{Value: "/*", At: d.At}), Host: g.host, Methods: []string{http.MethodGet}}
	if err := m.Site.Check(); err != nil || m.Pattern == nil {
		sb.faults.Addf(d.At, "static mount %s: %v", prefix.Text, err)
		return
	}
	for _, l := range g.levels {
		if len(l.uses) > 0 {
			sb.faults.Warnf(fault.UnguardedMount.Named(l.uses[0].Name), d.At, "the mount %s is in a group with %q, but middleware doesn't run for mounts: %s", prefix.Text, l.uses[0].Name, useHandler)
		}
	}
	sb.Mounts = append(sb.Mounts, m)
	slices.SortStableFunc(sb.Mounts, func(a, b *Mount) int {
		return cmp.Or(cmp.Compare(len(b.Prefix), len(a.Prefix)), cmp.Compare(len(b.Host), len(a.Host)))
	})
}

const useHandler = "route to the static handler instead"

func (sb *serverBuilder) checkMounts() {
	for _, m := range sb.Mounts {
		name := cmp.Or(m.Prefix, "/")
		files := sync.OnceValue(func() []string {
			names := m.Site.Files(maxInspected)
			for i := range names {
				names[i] = m.Prefix + "/" + names[i]
			}
			return names
		})
		// Any pattern overlaps a mount at the root, so there only its files count.
		reaches := func(s *Scope) bool {
			return s.Overlapping(&m.Scope) != nil && (s.Pattern.Covers(m.Pattern) || m.Prefix != "" && m.Pattern.Covers(s.Pattern) ||
				slices.ContainsFunc(files(), func(f string) bool { return s.Pattern.Match(f) != nil }))
		}
		for _, p := range sb.Policies {
			if reaches(&p.Scope) {
				sb.faults.Addf(m.At, "the mount %s serves paths under the policy for %s at %s, but middleware doesn't run for mounts: %s",
					name, p.String(), p.At, useHandler)
			}
		}
		for _, use := range sb.patterns {
			if !use.Scope.Pattern.Covers(sb.Unmatched.Pattern) && reaches(use.Scope) {
				sb.faults.Warnf(fault.UnguardedMount.Named(use.Name), m.At, "the mount %s serves paths under %q, bound to %s at %s, but middleware doesn't run for mounts: %s",
					name, use.Name, use.Scope.Pattern.Text, use.At, useHandler)
			}
		}
		sb.warnOfShadows(m, name, files)
	}
}

func (sb *serverBuilder) warnOfShadows(m *Mount, name string, files func() []string) {
	reads := func(r *Route) bool {
		return (r.Methods == nil || slices.Contains(r.Methods, http.MethodGet)) && r.Overlapping(&m.Scope) != nil && !r.Pattern.Covers(m.Pattern)
	}
	if !slices.ContainsFunc(sb.Routes, reads) {
		return
	}
	hidden := map[*Route]string{}
	for _, file := range files() {
		if r, _ := sb.Find(http.MethodGet, m.Host.Sample(), file); r != nil && hidden[r] == "" {
			hidden[r] = file
		}
	}
	for _, r := range sb.Routes {
		switch {
		case !reads(r):
		case hidden[r] != "":
			sb.faults.Warnf(fault.UnreachableRoute.On(r.Label()), m.At, "the mount %s shadows %s at %s: the file %s wins over the route", name, r.Label(), r.At, hidden[r])
		case m.Prefix != "" && m.Pattern.Covers(r.Pattern):
			sb.faults.Warnf(fault.UnreachableRoute.On(r.Label()), m.At, "the mount %s shadows %s at %s: a file of that name would win over the route", name, r.Label(), r.At)
		}
	}
}
