package annotations

import (
	"strings"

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

func mapping(methods, path string) func(*scope) {
	return func(s *scope) {
		s.action.Mappings = append(s.action.Mappings, decl.Mapping{At: s.at, Methods: strings.Split(methods, ","), Path: path})
	}
}
