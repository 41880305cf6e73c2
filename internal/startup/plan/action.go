package plan

import (
	"cmp"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/signature"
	"github.com/shallot/shallot/internal/startup/decl"
)

// addAction notes on r the typed action that it leads to, if it does, and the
// status of a success. own is the route's own level, which wins over levels.
func (sb *serverBuilder) addAction(r *Route, describe func() *signature.Action, own *decl.Level, levels []*level) {
	for _, l := range levels {
		r.givenStatus = cmp.Or(l.Status, r.givenStatus)
	}
	if r.givenStatus = cmp.Or(own.Status, r.givenStatus); r.givenStatus != nil {
		if err := signature.CheckStatus(*r.givenStatus); err != nil {
			sb.faults.Addf(r.At, "%s has the status %d: %v", r.Label(), *r.givenStatus, err)
		}
		r.Status = *r.givenStatus
	}
	if describe == nil {
		return
	}
	r.Action = describe()
	r.Status = cmp.Or(r.Status, r.Action.Status)
	if err := r.Action.Check(r.Pattern.Forms[0].Names, sb.Rules); err != nil {
		for mistake := range strings.SplitSeq(err.Error(), "\n") {
			sb.faults.Addf(r.At, "%s: %s", r.Label(), mistake)
		}
	}
}

// checkActions warns of what has no effect on any route. An input or a status
// that several routes share needs only one on which it has.
func (b *builder) checkActions() {
	var routes []*Route
	for _, s := range b.Plan.Servers {
		routes = append(routes, s.Routes...)
	}
	getsBody, statusUsed := map[reflect.Type]bool{}, map[*int]bool{}
	for _, r := range routes {
		if r.Action == nil {
			continue
		}
		statusUsed[r.givenStatus] = statusUsed[r.givenStatus] || !r.Action.Raw
		if r.Methods == nil || slices.ContainsFunc(r.Methods, func(m string) bool { return m != http.MethodGet && m != http.MethodHead }) {
			getsBody[r.Action.Input()] = true
		}
	}
	said := map[string]bool{}
	for _, r := range routes {
		if r.givenStatus != nil && !statusUsed[r.givenStatus] && r.Handler != nil {
			b.faults.Warnf(fault.IdleOption.On(r.Label()), r.At, "%s: the status %d has no effect, as %s makes its own response: give that the status", r.Label(), r.Status, r.Handler.Name)
		}
		if r.Action == nil {
			continue
		}
		warnings := slices.Concat(r.Action.Warnings, bodyWarnings(r, getsBody[r.Action.Input()]))
		if noBody := r.Status == http.StatusNoContent || r.Status == http.StatusResetContent || r.Status == http.StatusNotModified; noBody &&
			r.Action.Output != nil && r.Action.Output != reflect.TypeFor[struct{}]() && r.Action.Headers == nil && !r.Action.Raw {
			b.faults.Warnf(fault.UnsentOutput.On(r.Label()), r.At, "%s: a %d has no body, so the action's output is never sent: return only an error", r.Label(), r.Status)
		}
		for _, warning := range warnings {
			if !said[warning] {
				said[warning] = true
				b.faults.Warnf(fault.IdleTag.On(r.Label()), r.At, "%s: %s", r.Label(), warning)
			}
		}
	}
	b.checkMessages(routes)
}

// bodyWarnings names the fields that only a body fills, where the route's path
// seems meant instead, or no route of the input gets a body.
func bodyWarnings(r *Route, getsBody bool) (warnings []string) {
	a := r.Action
	for i, f := range a.Fields {
		same := func(other signature.Field) bool { return slices.Equal(other.Index, f.Index) }
		// A field's sources come together, with the query first.
		if slices.ContainsFunc(a.Fields[:i], same) || f.Source != signature.Form && f.Source != signature.JSON && f.Source != signature.Body {
			continue
		}
		field, advice := cmp.Or(a.Input().Name(), "input")+"."+f.Name, `write query:"`+f.Key+`"`
		if param := idleParam(r, f.Key); param != "" {
			warnings = append(warnings, fmt.Sprintf("%s is not filled from the route's parameter %q: write path:%[2]q on it, or on a field of its own", field, param))
			continue
		}
		switch {
		case getsBody:
			continue
		case f.Source == signature.Body || f.Upload:
			advice = "route a POST to it"
		case f.Tag.Get(string(f.Source)) == "":
			advice = `write query:"` + strings.ToLower(f.Key) + `", or json:"-" if no request fills it`
		}
		warnings = append(warnings, field+" comes from the body, which a GET doesn't have, so it is never filled: "+advice)
	}
	return warnings
}

// idleParam returns the parameter of r that is spelt like key, if no field takes it.
func idleParam(r *Route, key string) string {
	bare := strings.NewReplacer("_", "", "-", "").Replace
	for _, param := range r.Pattern.Forms[0].Names {
		takes := func(f signature.Field) bool { return f.Source == signature.Path && f.Key == param }
		if strings.EqualFold(bare(param), bare(key)) && !slices.ContainsFunc(r.Action.Fields, takes) {
			return param
		}
	}
	return ""
}

func errorFormatRole() role {
	return newRole("error formatter", "a method FormatError(*handler.Request, *handler.Error) handler.Response",
		as[handler.ErrorFormatter](), as[handler.ErrorFormatFunc]())
}

// addErrorFormat looks where addCore does, and at what Go has given the server.
func (sb *serverBuilder) addErrorFormat(given *decl.Ref) {
	t := reflect.TypeFor[handler.ErrorFormatter]()
	if ref := cmp.Or(sb.Settings.ErrorFormat, given); ref != nil {
		sb.ErrorFormat = sb.part(*ref, errorFormatRole())
	} else if sb.Container.Offers(t) {
		if c := sb.Container.ByType(t, fault.Pos{}, "every server"); c != nil {
			sb.ErrorFormat = sb.componentPart(c, decl.Text{Value: c.Names[min(1, len(c.Names)-1)]}, errorFormatRole())
		}
	}
}
