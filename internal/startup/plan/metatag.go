package plan

import (
	"fmt"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/startup/decl"
)

// readMetaTag gives r the metadata in the tag of its input's bind.Meta, and
// returns the name that the tag has for it.
func (b *builder) readMetaTag(r *Route, tag fields.Meta, byBind bool) (name decl.Text) {
	tell := func(to func(fault.Pos, string, ...any), format string, args ...any) {
		to(r.At, "the bind.Meta of %s has the tag %#q: %s", r.Handler.Name, tag, fmt.Sprintf(format, args...))
	}
	// Only Bind ever refused a tag, so elsewhere a released program may have any.
	warn := b.faults.Warner(fault.DoubtfulMetadata.On(r.Label()))
	refuse := warn
	if byBind {
		refuse = b.faults.Addf
	}
	var seen []string
	pairs, sound := tag.Pairs()
	if sound >= 0 {
		pairs = pairs[:sound]
		defer tell(refuse, `write each as key:"value", with spaces between them`)
	}
	for _, p := range pairs {
		key, value := p.Key, p.Value
		switch routing := fault.Nearest(key, []string{"path", "method"}); {
		case p.BadEscape:
			tell(refuse, "the value of %s is no Go string: double its backslashes", key)
		case slices.Contains(seen, key):
			tell(warn, "%s is given twice, and only the first counts", key)
		case key == "path" || key == "method" || key == "status":
		case key == "name":
			name = decl.Text{Value: value, At: r.At}
		case routing != "": // a slip in "method" would open the route to every method
			tell(refuse, "did you mean %q for %q?", routing, key)
		case key == "middleware" || fault.Nearest(key, []string{"middleware"}) != "":
			tell(refuse, "a tag adds no middleware: use core.Use, or //shallot:middleware")
		default:
			if fix := fixForTag(key, value); fix != "" {
				tell(warn, "%s is taken as metadata: %s", key, fix)
			}
			r.setMeta(map[string]string{key: value}, nil)
		}
		seen = append(seen, key)
	}
	return name
}

// fixForTag returns the fix for a tag that seems meant as more than metadata, or "".
func fixForTag(key, value string) string {
	switch key {
	case "host", "domain":
		if strings.Contains(value, ".") || value == "localhost" {
			return "to bind the route to a host, use core.Host"
		}
	case "without":
		return "to remove a layer, use core.Without"
	case "max_body":
		return "to limit the body, use core.MaxBody"
	}
	if near := fault.Nearest(key, []string{"name", "status", "tags"}); near != "" {
		return fmt.Sprintf("did you mean %q?", near)
	}
	return ""
}
