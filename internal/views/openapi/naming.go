package openapi

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

var (
	// sentenceEnd passes over "e.g. Go" and initials.
	sentenceEnd = regexp.MustCompile(`[^.\s]{2}[.!?] [^a-z]`)
	apiPrefix   = regexp.MustCompile(`^(api|v\d+)$`)
)

// roleNames say what a type is and not what it is about, which its package then does.
var roleNames = []string{"Controller", "Handler", "Handlers", "Service", "Resource", "API"}

// defaultTag is the controller's name, or else the path's first word.
func (e *endpoint) defaultTag() string {
	if owner, _ := e.Handler.GoName(); owner != "" {
		if pkg := e.Handler.GoPackage(); pkg != "main" && slices.ContainsFunc(roleNames, func(name string) bool { return strings.EqualFold(name, owner) }) {
			return camel(pkg)
		}
		return cmp.Or(strings.TrimSuffix(owner, "Controller"), owner)
	}
	for segment := range strings.SplitSeq(e.template.Texts[0], "/") {
		if segment != "" && !apiPrefix.MatchString(segment) {
			return segment
		}
	}
	return ""
}

// assignIDs gives each operation an ID of its own. That is the route's name, or
// else the handler's, or else made of the method and path. Of those that would
// share one the first keeps it, and named routes come first.
func assignIDs(operations [][]*described) map[*described]string {
	ids, taken := map[*described]string{}, map[string]bool{}
	for _, named := range []bool{true, false} {
		for _, variants := range operations {
			d := variants[0]
			if named != (d.Name != "") {
				continue
			}
			owner, function := d.Handler.GoName()
			id := cmp.Or(d.Name, strings.TrimPrefix(owner+"."+function, "."))
			place := strings.ToLower(d.method) + cmp.Or(camel(strings.ReplaceAll(d.path, "{", " by ")), "Root")
			if id == "" {
				id = place
			} else if taken[id] {
				id += "." + place
			}
			id = unused(id, func(id string) bool { return taken[id] })
			ids[d], taken[id] = id, true
		}
	}
	return ids
}
