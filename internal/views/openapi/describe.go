package openapi

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/internal/startup/plan"
)

// described is an endpoint with all that its chain says of it.
type described struct {
	endpoint
	op     apidoc.Operation
	guards []guardOrigin // one for each of op.Guards
	// credential is an input's Authorization header, which tools ignore as a parameter.
	credential *apidoc.Guard
	errs       []error
}

type guardOrigin struct {
	layer  string
	scopes []string
}

// describe takes an operation through e's chain, from the handler outward.
func describe(s *plan.Server, e endpoint) *described {
	d := &described{endpoint: e, op: apidoc.Operation{Method: e.method, Path: e.path, Meta: maps.Clone(e.Meta)}}
	d.op.ErrorBody = apidoc.Content{MediaType: problemType, Type: handler.Error{}}
	if p := s.ErrorFormat; p != nil {
		d.op.ErrorBody = apidoc.Content{MediaType: "*/*", Type: apidoc.Schema{}} // unless it says more
		d.ask(p.Name, p.Describers())
		d.op.ErrorBody.Raw = true // a formatter has the last word
	}
	for _, p := range s.Exceptions {
		d.ask(p.Name, p.Describers())
	}
	d.addRoute()
	d.addAction()
	d.ask(e.Handler.Name, e.Handler.Describers())
	for _, call := range e.Scoped {
		d.ask(call.FuncName, call.Describers())
	}
	d.addMeta()
	d.ask("", e.Describers)
	d.addUnknown()
	for i, r := range d.op.Responses {
		d.op.Responses[i].Raw = r.Raw || d.op.Raw && !r.Error
	}
	d.ask(s.Core.Name, s.Core.Describers())
	for _, l := range slices.Backward(e.Layers) {
		d.addLayer(s, l.Part, l.Scope, l.Sometimes, l.Unless)
	}
	for _, h := range slices.Backward(e.Hooks) {
		d.addLayer(s, h.Part, h.Scope, h.Sometimes, nil)
	}
	if d.credential != nil && !slices.ContainsFunc(d.op.Guards, readsAuthorization) {
		d.op.Guards, d.guards = append(d.op.Guards, *d.credential), append(d.guards, guardOrigin{})
	}
	if len(d.guards) > 0 { // scopes that are checked further out than every guard
		last := &d.guards[len(d.guards)-1]
		last.scopes = append(last.scopes, d.op.Scopes...)
	}
	return d
}

func readsAuthorization(g apidoc.Guard) bool {
	return slices.ContainsFunc(g.AnyOf, func(c apidoc.Credential) bool { return c.Scheme != "" || strings.EqualFold(c.Name, "Authorization") })
}

func (d *described) failf(format string, args ...any) {
	d.errs = append(d.errs, fmt.Errorf("%s: %s: %s", d.At, d.Label(), fmt.Sprintf(format, args...)))
}

func (d *described) ask(name string, describers []apidoc.Describer) {
	defer func() {
		if v := recover(); v != nil {
			d.failf("describing %s panicked, perhaps as Describe is called on a zero value: %v", cmp.Or(name, "the route"), v)
		}
		d.guards = d.guards[:min(len(d.guards), len(d.op.Guards))]
		for len(d.guards) < len(d.op.Guards) {
			d.guards, d.op.Scopes = append(d.guards, guardOrigin{name, d.op.Scopes}), nil
		}
	}()
	for _, describer := range describers {
		describer.Describe(&d.op)
	}
}

// addRoute adds what the pattern and the doc comment say.
func (d *described) addRoute() {
	for i, name := range d.template.Names {
		d.op.Parameters = append(d.op.Parameters, apidoc.Parameter{Name: name, In: "path", Description: d.remark(i), Required: true})
	}
	if tag := d.defaultTag(); tag != "" {
		d.op.Tags = []string{tag}
	}
	d.op.Summary, d.op.Description, d.op.Deprecated = splitComment(d.Doc)
}

// splitComment takes a doc comment's first sentence for the summary.
func splitComment(comment string) (summary, description string, deprecated bool) {
	comment = strings.TrimSpace(comment)
	first, rest, _ := strings.Cut(comment, "\n\n")
	summary = strings.Join(strings.Fields(first), " ")
	if end := sentenceEnd.FindStringIndex(summary); end != nil {
		at := end[0] + strings.IndexByte(summary[end[0]:], ' ')
		summary, rest = summary[:at], summary[at+1:]+"\n\n"+rest
	}
	return summary, strings.TrimSpace(rest), strings.Contains("\n\n"+comment, "\n\nDeprecated: ")
}

func (d *described) addMeta() {
	op, meta := &d.op, d.Meta
	op.Summary, op.Description = cmp.Or(meta["summary"], op.Summary), cmp.Or(meta["description"], op.Description)
	if tags, ok := meta["tags"]; ok {
		op.Tags = nil
		for tag := range strings.SplitSeq(tags, ",") {
			op.Tags = append(op.Tags, strings.TrimSpace(tag))
		}
	}
	if value := meta["deprecated"]; value != "" {
		op.Deprecated = value != "false"
	}
	switch value := meta["openapi"]; value {
	case "":
	case "hidden", "shown":
		op.Hidden = value == "hidden"
	default:
		d.failf("the metadata openapi is hidden or shown, not %q", value)
	}
}

// addUnknown owns up to what the plan can't see: any handler may return an error,
// and one that has described no success may answer anything.
func (d *described) addUnknown() {
	known := slices.ContainsFunc(d.op.Responses, func(r apidoc.Response) bool { return r.Status < 400 && !r.Error })
	switch {
	case known:
	case d.Action != nil && !d.Action.Raw: // it returns an interface
		d.op.Respond(d.Status, "", reflect.TypeFor[any]())
	default:
		d.op.Responses = append(d.op.Responses, apidoc.Response{Description: "The handler's answer.", Content: apidoc.Content{MediaType: "*/*"}})
	}
	d.op.Refuse(0, "An error.")
}

func (d *described) addLayer(s *plan.Server, p *plan.Part, scope *plan.Scope, sometimes bool, unless []*plan.Scope) {
	describers := p.Describers()
	if describers == nil && p.Contract.Guards {
		describers = []apidoc.Describer{silentGuard(p.Name)}
	}
	some, always := describers != nil, true
	if some && sometimes {
		some, always = d.reach(scope)
	}
	for _, earlier := range unless {
		mayHaveRun, hasRun := d.reach(earlier)
		some, always = some && !hasRun, always && !mayHaveRun
	}
	switch {
	case some && always:
		d.ask(schemeName(s, p), describers)
	case some:
		d.askSometimes(schemeName(s, p), describers)
	}
}

// silentGuard is a layer that guards and doesn't say how. Its routes must not look open.
type silentGuard string

func (name silentGuard) Describe(op *apidoc.Operation) {
	op.Refuse(http.StatusUnauthorized, "The request lacks the credentials that "+string(name)+" wants.")
}

// askSometimes describes a layer that runs for only some of the requests. It can
// demand nothing, and what it changes may also come unchanged.
func (d *described) askSometimes(name string, describers []apidoc.Describer) {
	before := d.op
	before.Responses = slices.Clone(before.Responses)
	d.ask(name, describers)
	op := &d.op
	op.Responses, op.Scopes, op.Hidden = append(before.Responses, op.Responses...), before.Scopes, before.Hidden
	for i := len(before.Guards); i < len(op.Guards); i++ {
		op.Guards[i].Optional = true
	}
	for i := len(before.Parameters); i < len(op.Parameters); i++ {
		op.Parameters[i].Required = false
	}
}
