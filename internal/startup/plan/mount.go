package plan

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
	"sync"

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
		Route:   Route{At: d.At, MaxBody: int64(sb.Settings.MaxBody)},
		Prefix:  strings.TrimSuffix(literal, "/"),
		Written: prefix.Text,
		Site:    static.Site{Dir: string(d.Dir), FS: d.FS, Index: d.Index, Fallback: d.Fallback, Listing: d.Listing, Dotfiles: d.Dotfiles, Precompressed: d.Precompressed},
	}
	m.Scope = Scope{Pattern: sb.parse(prefix.Text, decl.Text{Value: "/*", At: d.At}), Host: g.host, Methods: []string{http.MethodGet}}
	if err := m.Site.Check(); err != nil || m.Pattern == nil {
		sb.faults.Addf(d.At, "static mount %s: %v", prefix.Text, err)
		return
	}
	for _, l := range g.levels {
		m.grouped.setMeta(l.Meta, nil)
		if len(l.uses) > 0 {
			m.Skipped = append(m.Skipped, l.uses[0])
		}
	}
	m.Files = sync.OnceValue(func() []string {
		names := m.Site.Files(maxInspected)
		for i := range names {
			names[i] = m.Prefix + "/" + names[i]
		}
		return names
	})
	sb.Mounts = append(sb.Mounts, m)
	slices.SortStableFunc(sb.Mounts, func(a, b *Mount) int {
		return cmp.Or(cmp.Compare(len(b.Prefix), len(a.Prefix)), cmp.Compare(len(b.Host), len(a.Host)))
	})
}

// NoMiddleware ends a message about middleware that was meant for a mount.
const NoMiddleware = "but middleware doesn't run for mounts: route to the static handler instead"

// Serves reports whether m has paths in s. Any pattern overlaps a mount at the
// root, so there only its files count.
func (m *Mount) Serves(s *Scope) bool {
	return s.Overlapping(&m.Scope) != nil && (s.Pattern.Covers(m.Pattern) || m.Prefix != "" && m.Pattern.Covers(s.Pattern) ||
		slices.ContainsFunc(m.Files(), func(f string) bool { return s.Pattern.Match(f) != nil }))
}

func (sb *serverBuilder) checkMounts() {
	for _, m := range sb.Mounts {
		for _, p := range sb.Policies {
			if p.Selects(&m.grouped) && m.Serves(&p.Scope) {
				sb.faults.Addf(m.At, "the mount %s serves paths under the policy for %s at %s, %s", cmp.Or(m.Prefix, "/"), p.String(), p.At, NoMiddleware)
			}
		}
	}
}
