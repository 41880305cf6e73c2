package report

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/shallot/shallot/internal/pattern"
	"github.com/shallot/shallot/internal/serving/router"
	"github.com/shallot/shallot/internal/serving/static"
	"github.com/shallot/shallot/internal/startup/plan"
)

// Explanation is what a server does with one request.
type Explanation struct {
	// Status is what routing decides. 200 stands for whatever the handler answers.
	Status int               `json:"status"`
	Route  string            `json:"route"`
	Params map[string]string `json:"params"`
	Allow  []string          `json:"allow"`
	Chain

	Server     string            `json:"server"`
	Exceptions []Part            `json:"exceptions"`
	Core       *Part             `json:"core,omitempty"` // unless it is the default
	Host       string            `json:"host,omitempty"`
	At         string            `json:"at,omitempty"`
	Location   string            `json:"location,omitempty"`
	Mount      string            `json:"mount,omitempty"`
	File       string            `json:"file,omitempty"`
	Preflight  bool              `json:"preflight,omitempty"`
	Name       string            `json:"name,omitempty"`
	Meta       map[string]string `json:"meta,omitempty"`

	SuccessStatus int   `json:"success_status,omitempty"` // of a typed action
	ErrorFormat   *Part `json:"error_format,omitempty"`   // unless errors are problem documents

	request string
	label   string // of the route or mount
}

// Explain asks the questions that the dispatcher asks, of the same code.
func Explain(s *plan.Server, r *http.Request) *Explanation {
	d := s.Router.Decide(r)
	e := &Explanation{
		Status:     cmp.Or(d.Refusal, http.StatusOK),
		Params:     map[string]string{},
		Allow:      append([]string{}, d.Allow...),
		Chain:      emptyChain(),
		Server:     s.Name,
		Exceptions: partsOf(s.Exceptions),
		Location:   d.Location,
		request:    r.Method + " " + r.Host + r.RequestURI,
	}
	if s.Core.Component != nil && d.Mount == router.None && slices.Contains([]int{0, http.StatusNotFound, http.StatusMethodNotAllowed}, d.Refusal) {
		e.Core = new(partOf(s.Core))
	}
	if s.ErrorFormat != nil {
		e.ErrorFormat = new(partOf(s.ErrorFormat))
	}
	route := s.Unmatched
	switch {
	case d.Target != router.None:
		route = s.Routes[s.Router.Targets[d.Target].Route]
		e.addRoute(s, d)
	case d.Mount != router.None:
		route = &s.Mounts[d.Mount].Route
		e.addMount(s.Mounts[d.Mount], d, r)
	}
	e.addLayers(route, d)
	for _, h := range route.Hooks {
		if !h.Sometimes || h.Scope.Contains(d.Address) {
			e.Hooks[h.Event] = append(e.Hooks[h.Event], hookOf(h))
		}
	}
	return e
}

func (e *Explanation) addRoute(s *plan.Server, d *router.Decision) {
	target := s.Router.Targets[d.Target]
	r := s.Routes[target.Route]
	e.Route, e.Host, e.At, e.label = r.Pattern.Text, string(r.Host), r.At.String(), r.Label()
	e.Name, e.Meta = r.Name, r.ShownMeta()
	e.Preflight = d.Refusal == http.StatusMethodNotAllowed
	for i, name := range target.Form.Names {
		e.Params[name] = d.Params[i]
	}
	if d.Refusal == 0 {
		e.Handler = handlerOf(r)
		e.Arguments = argumentsOf(r, slices.DeleteFunc(r.Steps(), func(l *plan.Layer) bool { return !l.Condition().Holds(d) }))
		if r.Action != nil && !r.Action.Raw {
			e.SuccessStatus = r.Status
		}
	}
	for _, p := range s.Policies {
		if p.Selects(r) && p.Contains(pattern.Address{Verb: pattern.Verb{Method: d.Address.Verb.Method}, Path: d.Address.Path}) {
			e.Policies = append(e.Policies, policyOf(p, p.ExemptsMethod(r, d.Address.Verb.Method)))
		}
	}
}

func (e *Explanation) addMount(m *plan.Mount, d *router.Decision, r *http.Request) {
	e.Mount, e.Host, e.At, e.File, e.label = m.Pattern.Text, string(m.Host), m.At.String(), d.File.Name, mountLabel(m)
	if d.File.Kind == static.AddSlash {
		to := pattern.PathOf(r.URL)
		to.Text += "/"
		e.Status, e.Location, e.File = http.StatusPermanentRedirect, static.Location(to, r), ""
	}
}

func mountLabel(m *plan.Mount) string { return "static " + string(m.Host) + m.Pattern.Text }

func (e *Explanation) addLayers(route *plan.Route, d *router.Decision) {
	concerns := func(u *plan.Use) bool { return u.Scope == nil || u.Scope.Contains(d.Address) }
	for _, dropped := range route.Dropped {
		if concerns(dropped.Use) {
			e.Dropped = append(e.Dropped, droppedOf(dropped))
		}
	}
	layers := route.Layers
	for i := range layers {
		l := &layers[i]
		if l.Condition().Holds(d) {
			e.Middleware = append(e.Middleware, layerOf(l))
			continue
		}
		twin := slices.IndexFunc(layers[:i], func(other plan.Layer) bool {
			return slices.Contains(l.Unless, other.Scope) && other.Condition().Holds(d)
		})
		if twin >= 0 && concerns(l.Use) {
			e.Dropped = append(e.Dropped, droppedOf(plan.Dropped{Use: l.Use, Reason: plan.Duplicate, By: layers[twin].At}))
		}
	}
}
