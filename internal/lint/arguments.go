package lint

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/naming"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/container/lifetime"
	"github.com/shallot/shallot/internal/startup/plan"
)

// This file warns of parameters that may get something else than was meant.

func (l *linter) arguments(s *plan.Server) {
	found := plan.Findings{Server: s}
	for _, r := range s.Routes {
		if r.Action == nil {
			continue
		}
		if twin := l.twinOfInput(s, r); twin != "" {
			found.Warn(fault.DoubtfulParameter.Named(r.Handler.Name), r,
				fmt.Sprintf("the second parameter of %s is its input, which the client fills, but that type is also %s", r.Handler.Name, twin), nil,
				"to get that value, put _ *struct{} before it; to get the client's, give the input a type of its own")
		}
		l.plainKeys(&found, r, r.Handler.Name, r.Arguments, r.Requires)
		for _, call := range r.Scoped {
			l.plainKeys(&found, r, call.FuncName, call.Arguments, call.Contract.Requires)
		}
	}
	found.Report(&l.List)
}

// twinOfInput returns "" if the action takes that value too, and so knows the difference.
func (l *linter) twinOfInput(s *plan.Server, r *plan.Route) string {
	if r.Action.Param == nil {
		return ""
	}
	for _, t := range []reflect.Type{r.Action.Input(), reflect.PointerTo(r.Action.Input())} {
		if slices.Contains(r.Action.Further, t) || t == reflect.TypeFor[struct{}]() {
			return ""
		}
		if p := l.Container.ScopedProvider(t); p != nil {
			return "scoped at " + p.At.String()
		}
		if keys, givers := s.KeysOfType(r, t); keys != nil {
			return fmt.Sprintf("that of the key %q, which %q provides", keys[0].Name(), givers[0].Name)
		}
	}
	return ""
}

// plainKeys finds a parameter such as a string, for which the service has several
// keys. On a route that lacks its guard, a user's name would be the request's ID.
func (l *linter) plainKeys(found *plan.Findings, r *plan.Route, who string, arguments []plan.Argument, required []handler.AnyKey) {
	for _, a := range arguments {
		if a.Key == nil || fields.Indirect(a.Type).PkgPath() != "" || slices.Contains(required, a.Key) {
			continue
		}
		isOther := func(key handler.AnyKey) bool { return key != a.Key && plan.KeyType(key) == a.Type }
		if i := slices.IndexFunc(l.providedKeys(), isOther); i >= 0 {
			found.Warn(fault.DoubtfulParameter.Named(who), r,
				fmt.Sprintf("%s takes a %s, and gets the key %q, but elsewhere the key %q has that type too", who, a.Type, a.Key.Name(), l.providedKeys()[i].Name()), nil,
				"say which is meant: name it with //shallot:requires, core.Requires or di.Declare")
		}
	}
}

func (l *linter) providedKeys() []handler.AnyKey {
	if l.keys == nil {
		for _, p := range l.Parts {
			for _, key := range p.Sets {
				if !slices.Contains(l.keys, key) {
					l.keys = append(l.keys, key)
				}
			}
		}
	}
	return l.keys
}

// unclosedValues finds scoped values that a component's rules would close. One may well
// be shared, as a tenant's pool is, so only its constructor can say.
func (l *linter) unclosedValues() {
	for _, p := range l.Container.ScopedProviders {
		if method := lifetime.CloseMethodOf(p.Type); method != "" && !p.CleansUp() && !isGiven(p, p.Type, method) {
			l.Warnf(fault.UnclosedValue.Named(p.Label()), p.At, "nothing calls the %s method of the scoped %s: have %s return a clean-up function too, which is nil if the value is shared",
				method, p.Type, naming.Func(p.Func()))
		}
	}
}

// isGiven reports whether a t is a parameter of p's, or has the method from one that it embeds.
func isGiven(p *container.Provider, t reflect.Type, method string) bool {
	if slices.ContainsFunc(p.Params(), func(in container.Slot) bool { return in.Type.AssignableTo(t) }) {
		return true
	}
	return !lifetime.Declares(t, method) && slices.ContainsFunc(fields.Of(fields.Indirect(t)), func(f *fields.Field) bool {
		_, has := f.Type.MethodByName(method)
		return f.Anonymous && has && f.Type != t && isGiven(p, f.Type, method)
	})
}
