package middleware

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

// HeadersOptions configures [Headers].
type HeadersOptions struct {
	Request  HeaderEdits `yaml:"request" doc:"Changes to the request's headers."`
	Response HeaderEdits `yaml:"response" doc:"Changes to the headers of every response, errors included."`
}

// HeaderEdits are changes to headers, made in the order Remove, Set, Add.
type HeaderEdits struct {
	Set    map[string]string `yaml:"set" doc:"Headers to give only this value."`
	Add    map[string]string `yaml:"add" doc:"Headers to give one more value."`
	Remove []string          `yaml:"remove" doc:"Headers to remove." split:"comma" emptied:"no header is removed"`
}

// Validate reports what is wrong with the options.
func (o HeadersOptions) Validate() error {
	return errors.Join(o.Request.check("request"), o.Response.check("response"))
}

// Warnings reports options that have no effect.
func (o HeadersOptions) Warnings() (warnings []string) {
	isHost := func(name string) bool { return strings.EqualFold(name, "Host") }
	if slices.ContainsFunc(slices.AppendSeq(slices.Clone(o.Request.Remove), maps.Keys(o.Request.Add)), isHost) {
		warnings = append(warnings, "request: there is always one Host, so adding or removing it has no effect: use set")
	}
	for _, name := range slices.Concat(o.Request.Remove, o.Response.Remove) {
		if strings.Contains(name, "*") {
			warnings = append(warnings, fmt.Sprintf("remove: %q matches no header, since * is no wildcard here: list the names", name))
		}
	}
	return warnings
}

// RoleWarnings reports an event at which the options have no effect.
func (o HeadersOptions) RoleWarnings(role string) []string {
	if o.Response.empty() {
		return nil
	}
	return tooLate(role)
}

func (e HeaderEdits) check(side string) error {
	return errors.Join(checkFields(side+".set", e.Set), checkFields(side+".add", e.Add), checkNames(side+".remove", e.Remove...))
}

func (e HeaderEdits) clone() HeaderEdits {
	return HeaderEdits{maps.Clone(e.Set), maps.Clone(e.Add), slices.Clone(e.Remove)}
}

func (e HeaderEdits) empty() bool { return len(e.Set)+len(e.Add)+len(e.Remove) == 0 }

// Headers is the middleware and hook `headers`, which sets, adds and removes
// headers of the request and the response.
type Headers struct{ request, response HeaderEdits }

// NewHeaders returns a [Headers].
func NewHeaders(o HeadersOptions) (*Headers, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	return &Headers{o.Request.clone(), o.Response.clone()}, nil
}

// Contract says that it needs nothing, and hides nothing.
func (*Headers) Contract() pipeline.Contract { return pipeline.Contract{Complete: true} }

// Process changes the request on its way in and the response on its way out.
func (m *Headers) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	m.stage(req) // in case an outer layer sends another response
	res, err := next.Handle(m.editRequest(req))
	if m.response.empty() {
		return res, err
	}
	return editOutcome(req, res, err, m.editResponse)
}

// Hook changes the request, and the response if there is one yet. In
// before_serve there isn't: headers are staged, so a response's own win unless they
// are removed.
func (m *Headers) Hook(c *pipeline.HookCall) error {
	m.stage(c.Request())
	c.SetRequest(m.editRequest(c.Request()))
	if c.Event() != pipeline.BeforeServe {
		c.SetResponse(m.editResponse(c.Response()))
	} else if len(m.response.Remove) > 0 {
		c.EditResponse(m.removeOwn)
	}
	return nil
}

// removeOwn removes headers, but not the values that this hook has staged for them.
func (m *Headers) removeOwn(res handler.Response) handler.Response {
	for _, removed := range m.response.Remove {
		res = res.WithoutHeader(removed)
		for name, value := range m.response.Set {
			if strings.EqualFold(name, removed) {
				res = res.WithHeader(name, value)
			}
		}
	}
	return res
}

func (m *Headers) stage(req *handler.Request) {
	for name, value := range m.response.Set {
		req.StageHeader(name, value)
	}
	for name, value := range m.response.Add {
		req.StageAddedHeader(name, value)
	}
}

func (m *Headers) editRequest(req *handler.Request) *handler.Request {
	for _, name := range m.request.Remove {
		req = req.WithoutHeader(name)
	}
	for name, value := range m.request.Set {
		if http.CanonicalHeaderKey(name) != "Host" {
			req = req.WithHeader(name, value)
			continue
		}
		h := *req.HTTP()
		h.Host = value // net/http keeps it apart
		req = req.WithHTTP(&h)
	}
	for name, value := range m.request.Add {
		req = req.WithAddedHeader(name, value)
	}
	return req
}

func (m *Headers) editResponse(res handler.Response) handler.Response {
	for _, name := range m.response.Remove {
		res = res.WithoutHeader(name)
	}
	for name, value := range m.response.Set {
		res = res.WithHeader(name, value)
	}
	for name, value := range m.response.Add {
		res = res.WithAddedHeader(name, value)
	}
	return res
}
