package plan

import (
	"fmt"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/serving/layers"
)

// Promises returns what a strict server checks before consumer runs on r: its
// handler, or one of its layers or hooks. It is nil unless the server is strict.
func (s *Server) Promises(r *Route, consumer *Part) (all layers.Promises) {
	keys := consumer.Contract.Requires
	if consumer == r.Handler {
		keys = r.Requires
	}
	if !s.Strict || len(keys) == 0 {
		return nil
	}
	earlier := r.Steps()
	if i := slices.IndexFunc(earlier, func(l *Layer) bool { return l.Part == consumer }); i >= 0 {
		earlier = earlier[:i]
	}
	for _, key := range keys {
		var by []string
		for _, l := range earlier {
			if slices.Contains(l.Contract.Provides, key) {
				by = append(by, fmt.Sprintf("%q at %s", l.Name, l.At))
			}
		}
		if by != nil {
			broken := fmt.Errorf("%s promised the key %q, but the request reached %q without it", strings.Join(by, " or "), key.Name(), consumer.Name)
			all = append(all, layers.Promise{Key: key, Broken: broken})
		}
	}
	return all
}
