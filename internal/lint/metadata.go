package lint

import (
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/serving/rpc"
	"github.com/shallot/shallot/internal/startup/plan"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// metadata looks at each key and each value once, on the first route that has it.
func (l *linter) metadata() {
	keys, pairs := map[string]bool{}, map[[2]string]bool{}
	for _, r := range l.routes() {
		for _, key := range slices.Sorted(maps.Keys(r.Meta)) {
			if pair := [2]string{key, r.Meta[key]}; !pairs[pair] {
				pairs[pair] = true
				l.warnOfMetaValue(r, key)
			}
			if !keys[key] {
				keys[key] = true
				l.warnOfMetaKey(r, key)
			}
		}
	}
}

// warnOfMetaKey finds a slip in a key that the OpenAPI document reads. Short keys
// such as tags are left out, as too many words are near them.
func (l *linter) warnOfMetaKey(r *plan.Route, key string) {
	near := fault.Nearest(key, []string{"summary", "description", "deprecated"})
	if near != "" && r.Meta[near] == "" && max(len(key)-len(near), len(near)-len(key)) <= 1 {
		l.Warnf(fault.DoubtfulMetadata.Named(key), r.At, "%s: the metadata %q means nothing to the OpenAPI document (did you mean %q?)", r.Label(), key, near)
	}
}

// warnOfMetaValue finds a slip in a value that Shallot itself reads. A date
// or a sentence under deprecated is taken as meant.
func (l *linter) warnOfMetaValue(r *plan.Route, key string) {
	value, advice := r.Meta[key], ""
	word := !strings.ContainsFunc(value, func(c rune) bool { return !unicode.IsLetter(c) })
	switch {
	case strings.Contains(value, yamldoc.StandInPrefix):
	case key == rpc.MetaKey && value != rpc.Unary && value != rpc.Stream:
		advice = "has no effect: write unary, or stream if either side sends several messages"
	case value == "":
	case key == "deprecated" && word && value != "false" && !strings.EqualFold(value, "true") && !strings.EqualFold(value, "yes"):
		advice = "marks the route as deprecated, as all but false does: write true or false"
	case key == "openapi" && value != "hidden" && value != "shown":
		advice = "means nothing to the OpenAPI document: write hidden or shown"
	}
	if advice != "" {
		l.Warnf(fault.DoubtfulMetadata.Named(key), r.At, "%s: the metadata %s: %q %s", r.Label(), key, r.ShownMeta()[key], advice)
	}
}
