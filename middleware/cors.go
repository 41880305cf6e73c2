package middleware

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/rs/cors"
	"golang.org/x/net/http/httpguts"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/httptext"
	"github.com/shallot/shallot/pipeline"
)

// CORSOptions configures [CORS].
type CORSOptions struct {
	Origins     []string      `yaml:"origins" doc:"The origins that may read responses, such as https://app.example.com or https://*.example.com; any by default." split:"comma" emptied:"any origin is allowed"`
	Methods     []string      `yaml:"methods" doc:"The methods that they may use; GET, HEAD, POST, PUT, PATCH and DELETE by default." split:"comma" emptied:"the default methods are allowed"`
	Headers     []string      `yaml:"headers" doc:"The request headers that they may send; any by default." split:"comma" emptied:"any header is allowed"`
	Expose      []string      `yaml:"expose" doc:"The response headers that scripts may read, beside the standard few." split:"comma"`
	Credentials bool          `yaml:"credentials" doc:"Whether requests may carry cookies, which needs a list of origins."`
	MaxAge      time.Duration `yaml:"max_age" doc:"How long a browser may keep the answer to a preflight; its own choice by default."`
	Enforce     bool          `yaml:"enforce" doc:"Whether these options overrule the CORS headers of a handler or an upstream, which otherwise win."`
}

// FillDefaults gives the unset options their defaults.
func (o *CORSOptions) FillDefaults() {
	if len(o.Origins) == 0 {
		o.Origins = []string{"*"}
	}
	if len(o.Methods) == 0 {
		o.Methods = []string{"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"}
	}
	if len(o.Headers) == 0 {
		o.Headers = []string{"*"}
	}
}

// Validate reports what is wrong with the options.
func (o CORSOptions) Validate() error {
	o.FillDefaults()
	errs := []error{checkNames("headers", o.Headers...), checkNames("expose", o.Expose...), notNegative("max_age", o.MaxAge)}
	if o.Credentials && slices.ContainsFunc(o.Origins, isAnyOrigin) {
		errs = append(errs, errors.New(`credentials can't go with any origin ("*", "null" or no origins): `+
			"every site could read what a signed-in user sees, and browsers refuse it; list the origins"))
	}
	for _, origin := range o.Origins {
		if origin != "*" && origin != "null" && !isOriginPattern(origin) {
			errs = append(errs, fmt.Errorf("origins: want scheme://host[:port] with no path, and * only as in "+
				"https://*.example.com or http://localhost:*, not %q", origin))
		}
	}
	for _, method := range o.Methods {
		if !httpguts.ValidHeaderFieldName(method) || method == "*" {
			errs = append(errs, fmt.Errorf("methods: %q is not a method", method))
		}
	}
	return errors.Join(errs...)
}

// Warnings reports options that have no effect.
func (o CORSOptions) Warnings() (warnings []string) {
	for option, list := range map[string][]string{"origins": o.Origins, "headers": o.Headers} {
		if len(list) > 1 && slices.Contains(list, "*") {
			warnings = append(warnings, option+`: "*" allows any, so the others have no effect: remove it or them`)
		}
	}
	for _, name := range slices.Concat(o.Headers, o.Expose) {
		if name != "*" && strings.Contains(name, "*") {
			warnings = append(warnings, fmt.Sprintf("%q matches no header, since * is a wildcard only by itself: list the names", name))
		}
	}
	for _, name := range o.Expose {
		if name == "*" && o.Credentials {
			warnings = append(warnings, `expose: browsers ignore "*" in the answer to a request with credentials: list the names`)
		} else if strings.EqualFold(name, "Set-Cookie") {
			warnings = append(warnings, "expose: browsers never let a script read Set-Cookie: remove it")
		}
	}
	if o.MaxAge > 0 && o.MaxAge < time.Second {
		warnings = append(warnings, "max_age is sent in whole seconds, so this one has no effect: give 1s or more")
	}
	slices.Sort(warnings)
	return warnings
}

// RoleWarnings reports an event at which the hook has no effect.
func (CORSOptions) RoleWarnings(role string) []string { return tooLate(role) }

// isAnyOrigin includes "null", which any site can send from a sandboxed frame.
func isAnyOrigin(origin string) bool { return origin == "*" || origin == "null" }

// isOriginPattern takes one wildcard, for subdomains or the port. Anywhere else
// it would match strangers: https://*example.com covers https://badexample.com.
func isOriginPattern(origin string) bool {
	if host, anyPort := strings.CutSuffix(origin, ":*"); anyPort {
		return isOrigin(host + ":1")
	}
	return isOrigin(strings.Replace(origin, "://*.", "://any.", 1))
}

func isOrigin(origin string) bool {
	u, err := url.Parse(origin)
	return err == nil && u.Hostname() != "" && !strings.Contains(origin, "*") && strings.EqualFold(origin, u.Scheme+"://"+u.Host)
}

// CORS is the middleware and hook `cors`, which lets pages from other origins
// read responses. It answers preflights itself, and stages its headers, so that
// errors and streams have them too.
//
// A response that has an Access-Control-Allow-Origin of its own keeps its CORS
// headers and gets none of these, unless the options enforce them.
type CORS struct {
	policy      *cors.Cors
	methods     []string
	anyOrigin   bool
	expose      string
	credentials string // "true" or ""
	enforce     bool
}

const (
	allowOrigin      = "Access-Control-Allow-Origin"
	allowCredentials = "Access-Control-Allow-Credentials"
	exposeHeaders    = "Access-Control-Expose-Headers"
)

// NewCORS returns a [CORS].
func NewCORS(o CORSOptions) (*CORS, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	o.FillDefaults()
	methods := strings.Fields(strings.ToUpper(strings.Join(o.Methods, " ")))
	policy := cors.New(cors.Options{
		AllowedOrigins:   asBrowsersSend(o.Origins),
		AllowedMethods:   methods,
		AllowedHeaders:   o.Headers,
		ExposedHeaders:   o.Expose,
		AllowCredentials: o.Credentials,
		MaxAge:           int(o.MaxAge / time.Second),
	})
	credentials := ""
	if o.Credentials {
		credentials = "true"
	}
	var exposed []string
	for _, name := range o.Expose {
		exposed = append(exposed, http.CanonicalHeaderKey(name))
	}
	return &CORS{
		policy: policy, methods: append(methods, http.MethodOptions), anyOrigin: slices.Contains(o.Origins, "*"),
		expose: strings.Join(exposed, ", "), credentials: credentials, enforce: o.Enforce,
	}, nil
}

// Contract asks to run once for a request.
func (*CORS) Contract() pipeline.Contract {
	return pipeline.Contract{Once: "cors runs twice: the first answers every preflight, and other responses mix the headers of both", Complete: true}
}

// Process answers a preflight, and passes on any other request.
func (m *CORS) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	if isPreflight(req.HTTP()) {
		return m.preflight(req), nil
	}
	g := m.stage(req)
	res, err := next.Handle(req)
	return m.settle(res, g), err
}

// Hook does the same as Process. A preflight skips the event's remaining hooks.
func (m *CORS) Hook(c *pipeline.HookCall) error {
	if isPreflight(c.Request().HTTP()) {
		c.SetResponse(m.preflight(c.Request()))
		return pipeline.ExitHook
	}
	g := m.stage(c.Request())
	c.EditResponse(func(res handler.Response) handler.Response { return m.settle(res, g) })
	return nil
}

// grant is the headers of a request that is no preflight. One with no value isn't sent.
type grant [3]struct{ name, value string }

func (m *CORS) stage(req *handler.Request) grant {
	h, g := req.HTTP(), grant{{name: allowOrigin}, {name: allowCredentials}, {name: exposeHeaders}}
	req.StageHeader("Vary", "Origin")
	if origin := h.Header.Get("Origin"); origin != "" && slices.Contains(m.methods, h.Method) && m.policy.OriginAllowed(h) {
		if m.anyOrigin {
			origin = "*"
		}
		g[0].value, g[1].value, g[2].value = origin, m.credentials, m.expose
	}
	for _, header := range g {
		if header.value != "" {
			req.StageHeader(header.name, header.value)
		}
	}
	return g
}

// settle keeps the response's own CORS headers from mixing with the staged ones.
func (m *CORS) settle(res handler.Response, g grant) handler.Response {
	switch {
	case m.enforce:
		for name := range res.Headers() {
			if strings.HasPrefix(name, "Access-Control-") {
				res = res.WithoutHeader(name)
			}
		}
		for _, header := range g {
			if res = res.WithoutHeader(header.name); header.value != "" {
				res = res.WithHeader(header.name, header.value)
			}
		}
	case res.Header(allowOrigin) != "":
		for _, header := range g {
			if res.Header(header.name) == "" {
				res = res.WithoutHeader(header.name)
			}
		}
	case m.credentials == "" && res.Header(allowCredentials) != "":
		// Some upstreams send this even to an origin that they refuse.
		res = res.WithoutHeader(allowCredentials)
	}
	return res
}

func isPreflight(h *http.Request) bool {
	return h.Method == http.MethodOptions && h.Header.Get("Access-Control-Request-Method") != ""
}

func (m *CORS) preflight(req *handler.Request) handler.Response {
	const asked = "Access-Control-Request-Headers"
	h := req.HTTP()
	if names := h.Header[asked]; len(names) > 0 {
		// The library takes only the form that browsers send: lower case and sorted.
		names = httptext.Items([]string{strings.ToLower(strings.Join(names, ","))})
		slices.Sort(names)
		h = req.WithHeader(asked, strings.Join(slices.Compact(names), ",")).HTTP()
	}
	decided := headerWriter{}
	m.policy.HandlerFunc(decided, h)
	for name, values := range decided {
		req.StageHeader(name, strings.Join(values, ", "))
	}
	return handler.Empty(http.StatusNoContent)
}

// headerWriter is an http.ResponseWriter that keeps only headers.
type headerWriter http.Header

func (w headerWriter) Header() http.Header       { return http.Header(w) }
func (headerWriter) Write(p []byte) (int, error) { return len(p), nil }
func (headerWriter) WriteHeader(int)             {}
