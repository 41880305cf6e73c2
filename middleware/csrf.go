package middleware

import (
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/pipeline"
)

// CSRFOptions configures [CSRF].
type CSRFOptions struct {
	Origins []string `yaml:"origins" doc:"Other origins whose pages may send unsafe requests, such as https://app.example.com." split:"comma"`
}

// Validate reports what is wrong with the options.
func (o CSRFOptions) Validate() error {
	var errs []error
	for _, origin := range o.Origins {
		if !isOrigin(origin) {
			errs = append(errs, fmt.Errorf("origins: want scheme://host[:port] with no path or wildcard, not %q", origin))
		}
	}
	return errors.Join(errs...)
}

// CSRF is the middleware `csrf`, which refuses with a 403 an unsafe request that
// a browser sends from another origin. See [http.CrossOriginProtection].
type CSRF struct{ protection *http.CrossOriginProtection }

// NewCSRF returns a [CSRF].
func NewCSRF(o CSRFOptions) (*CSRF, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	protection := http.NewCrossOriginProtection()
	for _, origin := range asBrowsersSend(o.Origins) {
		if err := protection.AddTrustedOrigin(origin); err != nil {
			return nil, fmt.Errorf("origins: %w", err)
		}
	}
	return &CSRF{protection}, nil
}

// Contract says that it needs nothing, and hides nothing.
func (*CSRF) Contract() pipeline.Contract { return pipeline.Contract{Complete: true} }

// Process checks where the request comes from.
func (m *CSRF) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	if err := m.protection.Check(req.HTTP()); err != nil {
		return handler.Response{}, &handler.Error{Status: http.StatusForbidden, Message: "cross-origin requests are not allowed", Err: err}
	}
	return next.Handle(req)
}

// Describe adds 403 to unsafe methods.
func (*CSRF) Describe(op *apidoc.Operation) {
	if !slices.Contains([]string{http.MethodGet, http.MethodHead, http.MethodOptions}, op.Method) {
		op.Refuse(http.StatusForbidden, "A browser sent the request from another origin.")
	}
}
