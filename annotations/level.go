package annotations

import (
	"slices"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/inside"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

const onLevel = inController | inEmbedded | inAction

// Middleware adds the middleware that the container knows by name to a
// controller or an action. It takes [core.Priority] and [core.With].
func Middleware(name string, options ...core.RefOption) Annotation {
	use := core.Use(name, options...)
	return annotate("Middleware", onLevel, func(s *scope) {
		s.applyOption(use)
		m := &s.level.Middleware[len(s.level.Middleware)-1]
		m.Use.At, m.With = s.at, placed(m.With, s.at)
	})
}

// placed returns a copy of n with every node at at.
func placed(n *yamldoc.Node, at fault.Pos) *yamldoc.Node {
	if n == nil {
		return nil
	}
	c := *n
	c.At, c.Keys, c.Items = at, slices.Clone(n.Keys), slices.Clone(n.Items)
	for _, children := range [][]*yamldoc.Node{c.Keys, c.Items} {
		for i, child := range children {
			children[i] = placed(child, at)
		}
	}
	return &c
}

// Without removes the layers of these names that outer levels have added, for a
// controller or for one action.
func Without(names ...string) Annotation {
	names = slices.Clone(names)
	return annotate("Without", onLevel, func(s *scope) {
		for _, name := range names {
			s.level.Without = append(s.level.Without, decl.Text{Value: name, At: s.at})
		}
	})
}

// RouteOptions gives a controller or an action any option of a route, such as
// [core.Host], [core.Meta], [core.MaxBody] or [core.UseFunc].
func RouteOptions(options ...core.Option) Annotation {
	options = slices.Clone(options)
	return annotate("RouteOptions", onLevel, func(s *scope) {
		for _, option := range options {
			s.applyOption(option)
		}
	})
}

func (s *scope) applyOption(option core.Option) {
	if apply := inside.Of(option); apply != nil {
		apply(s.level)
	}
}

// Doc gives an action its doc comment. In the OpenAPI document the first sentence
// is the summary and the rest the description, and a paragraph that starts with
// "Deprecated: " marks the operation so.
func Doc(comment string) Annotation {
	return annotate("Doc", inAction, func(s *scope) { s.level.Doc = comment })
}
