package plan

import (
	"fmt"
	"slices"
	"strings"

	"github.com/shallot/shallot/handler"
)

// Promise is a key that the plan has proven a consumer to get.
type Promise struct {
	Key    handler.AnyKey
	By, To string // the providers and the consumer, worded for the log
}

// Promises returns what a strict server checks before consumer runs on r: its
// handler, or one of its layers or hooks. It is nil unless the server is strict.
func (s *Server) Promises(r *Route, consumer *Part) (all []Promise) {
	keys := consumer.Contract.Requires
	if consumer == r.Handler {
		keys = r.requires
	}
	if !s.Strict || len(keys) == 0 {
		return nil
	}
	earlier := steps(r)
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
			all = append(all, Promise{key, strings.Join(by, " or "), fmt.Sprintf("%q", consumer.Name)})
		}
	}
	return all
}
