package lint

import (
	"cmp"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/signature"
	"github.com/shallot/shallot/internal/startup/plan"
)

// actions finds what has no effect on any route. An input or a status that
// several routes share needs only one on which it has.
func (l *linter) actions() {
	getsBody, statusUsed := map[reflect.Type]bool{}, map[*int]bool{}
	for _, r := range l.routes() {
		if r.Action == nil {
			continue
		}
		statusUsed[r.GivenStatus] = statusUsed[r.GivenStatus] || !r.Action.Raw
		if r.Methods == nil || slices.ContainsFunc(r.Methods, func(m string) bool { return m != http.MethodGet && m != http.MethodHead }) {
			getsBody[r.Action.Input()] = true
		}
	}
	read, said := map[[2]reflect.Type]bool{}, map[string]bool{}
	for _, r := range l.routes() {
		if r.GivenStatus != nil && !statusUsed[r.GivenStatus] && r.Handler != nil {
			l.Warnf(fault.IdleOption.On(r.Label()), r.At, "%s: the status %d has no effect, as %s makes its own response: give that the status", r.Label(), r.Status, r.Handler.Name)
		}
		a := r.Action
		if a == nil {
			continue
		}
		if !signature.HasBody(r.Status) && a.Output != nil && a.Output != reflect.TypeFor[struct{}]() && a.Headers == nil && !a.Raw {
			l.Warnf(fault.UnsentOutput.On(r.Label()), r.At, "%s: a %d has no body, so the action's output is never sent: return only an error", r.Label(), r.Status)
		}
		var found []remark
		if types := [2]reflect.Type{a.Param, a.Output}; !read[types] {
			read[types], found = true, typeRemarks(a, l.Registry.Rules())
		}
		for _, remark := range append(found, bodyRemarks(r, getsBody[a.Input()])...) {
			if !said[remark.String()] {
				said[remark.String()] = true
				l.Warnf(remark.On(r.Label()), r.At, "%s: %s", r.Label(), remark)
			}
		}
	}
}

func typeRemarks(a *signature.Action, own *fields.OwnRules) []remark {
	var r remarks
	if a.Param != nil {
		r.found = inputRemarks(a.In, own)
	}
	if _, hasStatus := a.In.Meta.Lookup("status"); hasStatus && a.Raw {
		r.idle("the status of bind.Meta has no effect, as the action returns a handler.Response: give that the status")
	} else if a.Output != nil && !a.Raw {
		r.found = append(r.found, outputRemarks(a.Output, a.Input())...)
	}
	return r.found
}

// bodyRemarks names the fields that only a body fills, where the route's path
// seems meant instead, or no route of the input gets a body.
func bodyRemarks(route *plan.Route, getsBody bool) []remark {
	var r remarks
	members := route.Action.In.Members
	for i, m := range members {
		if m.Source.InHead() || slices.ContainsFunc(members[:i], m.SameField) {
			continue
		}
		field, advice := cmp.Or(route.Action.Input().Name(), "input")+"."+m.Name, `write query:"`+m.Key+`"`
		about := fault.UnfilledField.Named(field)
		if param := idleParam(route, m.Key); param != "" {
			r.add(about, "%s is not filled from the route's parameter %q: write path:%[2]q on it, or on a field of its own", field, param)
			continue
		}
		switch {
		case getsBody:
			continue
		case m.Source == fields.Body || fields.IsUpload(m.Type):
			advice = "route a POST to it"
		case !m.Tagged(m.Source):
			advice = `write query:"` + strings.ToLower(m.Key) + `", or json:"-" if no request fills it`
		}
		r.add(about, "%s comes from the body, which a GET doesn't have, so it is never filled: %s", field, advice)
	}
	return r.found
}

// idleParam returns the parameter of r that is spelt like key, if no field takes it.
func idleParam(r *plan.Route, key string) string {
	bare := strings.NewReplacer("_", "", "-", "").Replace
	for _, param := range r.Pattern.Forms[0].Names {
		takes := func(m fields.Member) bool { return m.Source == fields.Path && m.Key == param }
		if strings.EqualFold(bare(param), bare(key)) && !slices.ContainsFunc(r.Action.In.Members, takes) {
			return param
		}
	}
	return ""
}
