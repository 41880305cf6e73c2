package plan

import (
	"fmt"
	"slices"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/internal/serving/layers"
)

// Promises returns what a strict server checks before consumer runs on r: its
// handler, or one of its layers or hooks. It is nil unless the server is strict.
func (s *Server) Promises(r *Route, consumer *Part) (all layers.Promises) {
	keys := consumer.Contract.Requires
	if consumer == r.Handler {
		keys = slices.Clip(r.Requires)
		for _, call := range r.Scoped {
			keys = append(keys, call.Contract.Requires...)
		}
	}
	if !s.Strict || len(keys) == 0 {
		return nil
	}
	earlier := r.Steps()
	if i := slices.IndexFunc(earlier, func(l *Layer) bool { return l.Part == consumer }); i >= 0 {
		earlier = earlier[:i]
	}
	for _, key := range keys {
		if promise := PromiseOf(earlier, key, consumer.Name); promise.Broken != nil {
			all = append(all, promise)
		}
	}
	return all
}

// PromiseOf words the failure of a request that reaches consumer without key. Broken
// is nil if none of the earlier layers has promised it.
func PromiseOf(earlier []*Layer, key handler.AnyKey, consumer string) (promise layers.Promise) {
	var by []string
	for _, l := range Providers(earlier, key) {
		by = append(by, fmt.Sprintf("%q at %s", l.Name, l.At))
	}
	if promise.Key, _ = exchange.Identify(key); by != nil {
		promise.Broken = fmt.Errorf("%s promised the key %q, but the request reached %q without it", strings.Join(by, " or "), key.Name(), consumer)
	}
	return promise
}

// Providers returns those of steps that provide key.
func Providers(steps []*Layer, key handler.AnyKey) []*Layer {
	return slices.DeleteFunc(slices.Clone(steps), func(l *Layer) bool { return !slices.Contains(l.Contract.Provides, key) })
}
