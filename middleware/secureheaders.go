package middleware

import (
	"cmp"
	"errors"
	"strings"

	"github.com/shallot/shallot/handler"
)

// SecureHeadersOptions configures [SecureHeaders]. Each is a header's value, or
// "off" to leave the header out.
type SecureHeadersOptions struct {
	ContentTypeOptions      string `yaml:"content_type_options" doc:"X-Content-Type-Options, nosniff by default, or off." unset:"nosniff"`
	FrameOptions            string `yaml:"frame_options" doc:"X-Frame-Options, DENY by default, or off." unset:"DENY"`
	ReferrerPolicy          string `yaml:"referrer_policy" doc:"Referrer-Policy, strict-origin-when-cross-origin by default, or off." unset:"strict-origin-when-cross-origin"`
	CrossOriginOpenerPolicy string `yaml:"cross_origin_opener_policy" doc:"Cross-Origin-Opener-Policy, same-origin by default, or off." unset:"same-origin"`
	ContentSecurityPolicy   string `yaml:"content_security_policy" doc:"Content-Security-Policy, off by default." unset:"off" emptied:"no policy is sent"`
	HSTS                    string `yaml:"hsts" doc:"Strict-Transport-Security, sent only over HTTPS, max-age=31536000 by default, or off." unset:"max-age=31536000"`
}

const hstsHeader = "Strict-Transport-Security"

type securityHeader struct{ option, name, value string }

func (o SecureHeadersOptions) headers() []securityHeader {
	// A long policy is best written as a block of YAML, on several lines.
	policy := strings.Join(strings.Fields(o.ContentSecurityPolicy), " ")
	return []securityHeader{
		{"content_type_options", "X-Content-Type-Options", cmp.Or(o.ContentTypeOptions, "nosniff")},
		{"frame_options", "X-Frame-Options", cmp.Or(o.FrameOptions, "DENY")},
		{"referrer_policy", "Referrer-Policy", cmp.Or(o.ReferrerPolicy, "strict-origin-when-cross-origin")},
		{"cross_origin_opener_policy", "Cross-Origin-Opener-Policy", cmp.Or(o.CrossOriginOpenerPolicy, "same-origin")},
		{"content_security_policy", "Content-Security-Policy", cmp.Or(policy, "off")},
		{"hsts", hstsHeader, cmp.Or(o.HSTS, "max-age=31536000")},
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
