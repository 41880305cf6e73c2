package annotations

import (
	"slices"
	"strings"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/internal/startup/decl"
)

// Route maps an action to a path under its controller's prefix, where "" and "/"
// are both the prefix itself. methods is one of any name, several as in
// "GET,POST", or "ANY". An action may have many mappings.
func Route(methods, path string) Annotation {
	return annotate("Route", inAction, mapping(methods, path))
}

// Get is [Route] for GET.
func Get(path string) Annotation { return annotate("Get", inAction, mapping("GET", path)) }

// Post is [Route] for POST.
func Post(path string) Annotation { return annotate("Post", inAction, mapping("POST", path)) }

// Put is [Route] for PUT.
func Put(path string) Annotation { return annotate("Put", inAction, mapping("PUT", path)) }

// Patch is [Route] for PATCH.
func Patch(path string) Annotation { return annotate("Patch", inAction, mapping("PATCH", path)) }

// Delete is [Route] for DELETE.
func Delete(path string) Annotation { return annotate("Delete", inAction, mapping("DELETE", path)) }

// Head is [Route] for HEAD.
func Head(path string) Annotation { return annotate("Head", inAction, mapping("HEAD", path)) }

// Options is [Route] for OPTIONS.
func Options(path string) Annotation { return annotate("Options", inAction, mapping("OPTIONS", path)) }

// With returns a copy of a mapping that has options of its own, such as
// [core.Name]. Those for all of an action's routes go to [RouteOptions].
func (a Annotation) With(options ...core.Option) Annotation {
	options, apply := slices.Clone(options), a.apply
	if apply == nil {
		return a // which is reported as the zero value
	}
	a.apply = func(s *scope) {
		if a.places != inAction {
			s.failf("With is for a mapping such as Get, not for %s: use RouteOptions", a.name)
			return
		}
		apply(s)
		s.level = &s.action.Mappings[len(s.action.Mappings)-1].Level
		for _, option := range options {
			s.applyOption(option)
		}
		if s.moved && s.level.RouteName.Given() { // its place is the directive, not the generated line
			s.level.RouteName.At = s.at
		}
	}
	return a
}

func mapping(methods, path string) func(*scope) {
	return func(s *scope) {
		s.action.Mappings = append(s.action.Mappings, decl.Mapping{At: s.at, Methods: strings.Split(methods, ","), Path: path})
	}
}
