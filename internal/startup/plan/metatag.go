package plan

import (
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
)

var tagPair = regexp.MustCompile(`^\s*([^\s:"]+):("(?:[^"\\]|\\.)*")`)

// readMetaTag gives r the metadata in the tag of its input's bind.Meta, and
// returns the name that the tag has for it.
func (b *builder) readMetaTag(r *Route, tag reflect.StructTag, byBind bool) (name decl.Text) {
	tell := func(to func(fault.Pos, string, ...any), format string, args ...any) {
		to(r.At, "the bind.Meta of %s has the tag %#q: %s", r.Handler.Name, tag, fmt.Sprintf(format, args...))
	}
	// Only Bind ever refused a tag, so elsewhere a released program may have any.
	refuse := b.faults.Warner(fault.DoubtfulMetadata.On(r.Label()))
	if byBind {
		refuse = b.faults.Addf
	}
	var seen []string
	for rest := string(tag); strings.TrimSpace(rest) != ""; {
		m := tagPair.FindStringSubmatch(rest)
		if m == nil {
			tell(refuse, `write each as key:"value", with spaces between them`)
			break
		}
		key := m[1]
		value, err := strconv.Unquote(m[2])
		switch routing := fault.Nearest(key, []string{"path", "method"}); {
		case err != nil:
			tell(refuse, "the value of %s is no Go string: double its backslashes", key)
		case slices.Contains(seen, key):
			tell(b.faults.Warner(fault.DoubtfulMetadata.On(r.Label())), "%s is given twice, and only the first counts", key)
		case key == "path" || key == "method" || key == "status":
		case key == "name":
			name = decl.Text{Value: value, At: r.At}
		case routing != "": // a slip in "method" would open the route to every method
			tell(refuse, "did you mean %q for %q?", routing, key)
		case key == "middleware" || fault.Nearest(key, []string{"middleware"}) != "":
			tell(refuse, "a tag adds no middleware: use core.Use, or //shallot:middleware")
		default:
			if doubt := doubtOfTag(key, value); doubt != "" {
				tell(b.faults.Warner(fault.DoubtfulMetadata.On(r.Label())), "%s is taken as metadata: %s", key, doubt)
			}
			r.setMeta(map[string]string{key: value}, nil)
		}
		seen, rest = append(seen, key), rest[len(m[0]):]
	}
	return name
}

// doubtOfTag returns the fix for a tag that seems meant as more than metadata, or "".
func doubtOfTag(key, value string) string {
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
