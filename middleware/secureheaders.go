package middleware

import (
	"cmp"
	"errors"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

// SecureHeadersOptions configures [SecureHeaders]. Each is a header's value, or
// "off" to leave the header out.
type SecureHeadersOptions struct {
	ContentTypeOptions      string `yaml:"content_type_options" doc:"X-Content-Type-Options, nosniff by default, or off."`
	FrameOptions            string `yaml:"frame_options" doc:"X-Frame-Options, DENY by default, or off."`
	ReferrerPolicy          string `yaml:"referrer_policy" doc:"Referrer-Policy, strict-origin-when-cross-origin by default, or off."`
	CrossOriginOpenerPolicy string `yaml:"cross_origin_opener_policy" doc:"Cross-Origin-Opener-Policy, same-origin by default, or off."`
	ContentSecurityPolicy   string `yaml:"content_security_policy" doc:"Content-Security-Policy, off by default." emptied:"no policy is sent"`
	HSTS                    string `yaml:"hsts" doc:"Strict-Transport-Security, sent only over HTTPS, max-age=31536000 by default, or off."`
}

// FillDefaults gives the unset options their defaults.
func (o *SecureHeadersOptions) FillDefaults() {
	// A long policy is best written as a block of YAML, on several lines.
	policy := strings.Join(strings.Fields(o.ContentSecurityPolicy), " ")
	o.ContentTypeOptions = cmp.Or(o.ContentTypeOptions, "nosniff")
	o.FrameOptions = cmp.Or(o.FrameOptions, "DENY")
	o.ReferrerPolicy = cmp.Or(o.ReferrerPolicy, "strict-origin-when-cross-origin")
	o.CrossOriginOpenerPolicy = cmp.Or(o.CrossOriginOpenerPolicy, "same-origin")
	o.ContentSecurityPolicy = cmp.Or(policy, "off")
	o.HSTS = cmp.Or(o.HSTS, "max-age=31536000")
}

const hstsHeader = "Strict-Transport-Security"

type securityHeader struct{ option, name, value string }

func (o SecureHeadersOptions) headers() []securityHeader {
	o.FillDefaults()
	return []securityHeader{
		{"content_type_options", "X-Content-Type-Options", o.ContentTypeOptions},
		{"frame_options", "X-Frame-Options", o.FrameOptions},
		{"referrer_policy", "Referrer-Policy", o.ReferrerPolicy},
		{"cross_origin_opener_policy", "Cross-Origin-Opener-Policy", o.CrossOriginOpenerPolicy},
		{"content_security_policy", "Content-Security-Policy", o.ContentSecurityPolicy},
		{"hsts", hstsHeader, o.HSTS},
	}
}

// Validate reports what is wrong with the options.
func (o SecureHeadersOptions) Validate() error {
	var errs []error
	for _, h := range o.headers() {
		errs = append(errs, checkValue(h.option, h.value))
		if h.value == "true" || h.value == "false" {
			errs = append(errs, errors.New(h.option+": want the header's value, or off"))
		}
	}
	return errors.Join(errs...)
}

// SecureHeaders is the middleware `secure-headers`, which stages the headers
// that turn on a browser's defences. A response that sets one itself wins.
type SecureHeaders struct{ headers []securityHeader }

// NewSecureHeaders returns a [SecureHeaders].
func NewSecureHeaders(o SecureHeadersOptions) (*SecureHeaders, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	m := &SecureHeaders{}
	for _, h := range o.headers() {
		if !strings.EqualFold(h.value, "off") {
			m.headers = append(m.headers, h)
		}
	}
	return m, nil
}

// Contract says that it needs nothing, and hides nothing.
func (*SecureHeaders) Contract() pipeline.Contract { return pipeline.Contract{Complete: true} }

// Process stages the headers.
func (m *SecureHeaders) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	// The claim needs no trust: over plain HTTP a browser ignores the header.
	secure := req.HTTP().TLS != nil || strings.HasPrefix(req.HTTP().Header.Get("X-Forwarded-Proto"), "https")
	for _, h := range m.headers {
		if secure || h.name != hstsHeader {
			req.StageHeader(h.name, h.value)
		}
	}
	return next.Handle(req)
}
