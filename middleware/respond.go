package middleware

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
)

// RespondOptions configures [Respond].
type RespondOptions struct {
	Status  int               `yaml:"status" doc:"The status code, 200 by default."`
	Body    string            `yaml:"body" doc:"The body, which is plain text unless headers has a Content-Type."`
	Headers map[string]string `yaml:"headers" doc:"The response's headers."`
}

// FillDefaults gives the unset options their defaults.
func (o *RespondOptions) FillDefaults() { o.Status = cmp.Or(o.Status, http.StatusOK) }

// Validate reports what is wrong with the options.
func (o RespondOptions) Validate() error {
	var err error
	switch {
	case o.Status != 0 && (o.Status < 200 || o.Status > 599):
		err = fmt.Errorf("status: want 200 to 599, not %d", o.Status)
	case o.Body != "" && (o.Status == http.StatusNoContent || o.Status == http.StatusNotModified):
		err = fmt.Errorf("body: a %d response can't have one", o.Status)
	}
	return errors.Join(err, checkFields("headers", o.Headers))
}

// Warnings reports options that have no effect.
func (o RespondOptions) Warnings() []string {
	for name, value := range o.Headers {
		if http.CanonicalHeaderKey(name) == "Content-Length" && o.Body != "" && value != fmt.Sprint(len(o.Body)) {
			return []string{"headers: Content-Length is set from the body: remove it"}
		}
	}
	return nil
}

// Respond is the handler `respond`, which gives every request one response.
type Respond struct{ res handler.Response }

// NewRespond returns a [Respond].
func NewRespond(o RespondOptions) (*Respond, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	o.FillDefaults()
	res := handler.Empty(o.Status)
	if o.Body != "" {
		res = handler.Text(res.Status(), o.Body)
	}
	for name, value := range o.Headers {
		res = res.WithHeader(name, value)
	}
	return &Respond{res}, nil
}

// Handle returns the response.
func (r *Respond) Handle(*handler.Request) (handler.Response, error) { return r.res, nil }

// Describe gives the one response.
func (o RespondOptions) Describe(op *apidoc.Operation) {
	o.FillDefaults()
	r := apidoc.Response{Status: o.Status}
	if o.Body != "" {
		r.MediaType = "text/plain"
	}
	for _, name := range slices.Sorted(maps.Keys(o.Headers)) {
		if strings.EqualFold(name, "Content-Type") {
			r.MediaType, _, _ = strings.Cut(o.Headers[name], ";")
		} else {
			r.Headers = append(r.Headers, apidoc.Parameter{Name: name})
		}
	}
	op.Responses, op.Raw = append(op.Responses, r), true
}
