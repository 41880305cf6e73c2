package middleware

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/middleware/internal/token"
)

// What the built-ins add to the OpenAPI document. Where that depends on options,
// the options describe one that the container builds, and an instance speaks only
// if it isn't the zero value: that is, if it was built by hand.

func challengeHeader() apidoc.Parameter {
	return apidoc.Parameter{Name: "WWW-Authenticate", Description: "How to authenticate."}
}

func retryHeader() apidoc.Parameter {
	return apidoc.Parameter{Name: "Retry-After", Description: "Seconds to wait.", Type: 0}
}

// Describe adds the places of the token, and 401.
func (o JWTOptions) Describe(op *apidoc.Operation) {
	describeJWT(op, o.places(), o.Optional, o.JWKS != "", o.Forward)
}

// Describe is [JWTOptions.Describe] for a layer that was built by hand.
func (m *JWT) Describe(op *apidoc.Operation) {
	if m.verifier != nil {
		describeJWT(op, m.places, m.optional, m.verifier.JWKS != "", m.forward)
	}
}

func describeJWT(op *apidoc.Operation, p token.Places, optional, keySet bool, forward map[string]string) {
	first := apidoc.Credential{In: "header", Name: p.Header}
	if p.Header == "Authorization" {
		first = apidoc.Credential{Scheme: p.Scheme, Format: "JWT"}
	} else if !p.Bare {
		first.Description = fmt.Sprintf("Write %q, a space and the token.", p.Scheme)
	}
	guard := apidoc.Guard{AnyOf: []apidoc.Credential{first}, Optional: optional}
	if p.Cookie != "" {
		guard.AnyOf = append(guard.AnyOf, apidoc.Credential{In: "cookie", Name: p.Cookie})
	}
	if p.Query != "" {
		guard.AnyOf = append(guard.AnyOf, apidoc.Credential{In: "query", Name: p.Query})
	}
	op.Guards = append(op.Guards, guard)
	// What lies inside gets these from the token, and never from the client.
	for name := range forward {
		op.Parameters = slices.DeleteFunc(op.Parameters, func(p apidoc.Parameter) bool { return p.In == "header" && strings.EqualFold(p.Name, name) })
	}
	if optional {
		op.Refuse(http.StatusUnauthorized, "The token is not valid.", challengeHeader())
	} else {
		op.Refuse(http.StatusUnauthorized, "The token is missing or not valid.", challengeHeader())
	}
	if keySet {
		op.Refuse(http.StatusServiceUnavailable, "The keys that verify tokens can't be fetched.", retryHeader())
	}
}

// Describe adds the scheme, and 401.
func (*BasicAuth) Describe(op *apidoc.Operation) {
	op.Authenticate(apidoc.Credential{Scheme: "basic"})
	op.Refuse(http.StatusUnauthorized, "The user name or password is missing or wrong.", challengeHeader())
}

// Describe adds the scopes, and 403.
func (o RequireScopeOptions) Describe(op *apidoc.Operation) {
	if len(o.Scopes) > 0 {
		op.Scopes = append(op.Scopes, o.Scopes...)
		op.Refuse(http.StatusForbidden, "The token lacks one of: "+strings.Join(o.Scopes, ", ")+".", challengeHeader())
	}
}

// Describe is [RequireScopeOptions.Describe] for a layer that was built by hand.
func (m *RequireScope) Describe(op *apidoc.Operation) {
	RequireScopeOptions{Scopes: m.scopes}.Describe(op)
}

// Describe adds 429, and the headers that count.
func (o RateLimitOptions) Describe(op *apidoc.Operation) {
	// The numbers stay out: they differ between deployments, and a committed document shouldn't.
	op.Refuse(http.StatusTooManyRequests, "The rate limit has been reached.", retryHeader())
	op.SetsHeaders(
		apidoc.Parameter{Name: "X-RateLimit-Limit", Description: "Requests allowed in a window.", Type: 0},
		apidoc.Parameter{Name: "X-RateLimit-Remaining", Description: "Requests left in this window.", Type: 0},
		apidoc.Parameter{Name: "X-RateLimit-Reset", Description: "Seconds until the limit is restored.", Type: 0},
	)
	if o.Fail == "closed" {
		op.Refuse(http.StatusServiceUnavailable, "The rate limit can't be checked.", retryHeader())
	}
}

// Describe is [RateLimitOptions.Describe] for a layer that was built by hand.
func (m *RateLimit) Describe(op *apidoc.Operation) {
	if m.options.Limit > 0 {
		m.options.Describe(op)
	}
}

// Describe adds 413.
func (*BodyLimit) Describe(op *apidoc.Operation) {
	op.Refuse(http.StatusRequestEntityTooLarge, "The body is too large.")
}

// Describe adds 503.
func (*Timeout) Describe(op *apidoc.Operation) {
	op.Refuse(http.StatusServiceUnavailable, "The request took too long.")
}

// Describe adds 503.
func (*ConcurrencyLimit) Describe(op *apidoc.Operation) {
	op.Refuse(http.StatusServiceUnavailable, "The server is busy.", retryHeader())
}

// Describe adds 403 to unsafe methods.
func (*CSRF) Describe(op *apidoc.Operation) {
	if !slices.Contains([]string{http.MethodGet, http.MethodHead, http.MethodOptions}, op.Method) {
		op.Refuse(http.StatusForbidden, "A browser sent the request from another origin.")
	}
}

// Describe adds If-None-Match, the ETag header and 304 to GET and HEAD.
func (*ETag) Describe(op *apidoc.Operation) {
	if op.Method != http.MethodGet && op.Method != http.MethodHead {
		return
	}
	tag := apidoc.Parameter{Name: "ETag", Description: "The version of this answer."}
	for i, r := range op.Responses {
		if r.Status == http.StatusOK {
			op.Responses[i].Headers = append(slices.Clip(r.Headers), tag)
		}
	}
	op.Parameters = append(op.Parameters, apidoc.Parameter{Name: "If-None-Match", In: "header", Description: "The ETag of an earlier answer."})
	op.Respond(http.StatusNotModified, "The answer hasn't changed.", nil, tag)
}

// errorEnvelope is the form of a wrapped problem, which the document names once.
type errorEnvelope struct {
	Code    int                  `json:"code"`
	Message string               `json:"message"`
	Data    []handler.FieldError `json:"data"`
}

// Describe wraps each value and error that lies inside the layer.
func (*Envelope) Describe(op *apidoc.Operation) {
	for i, r := range op.Responses {
		if r.Type == nil || r.Raw {
			continue
		}
		var wrapped any = apidoc.Object{"code": 0, "message": "", "data": r.Type}
		if _, isProblem := r.Type.(handler.Error); isProblem {
			wrapped = errorEnvelope{}
		}
		op.Responses[i].Content = apidoc.Content{Type: wrapped}
	}
}

// Describe gives the one response.
func (o RespondOptions) Describe(op *apidoc.Operation) {
	r := apidoc.Response{Status: cmp.Or(o.Status, http.StatusOK)}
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

// Describe gives the answers to a probe.
func (*Health) Describe(op *apidoc.Operation) {
	op.Raw = true
	op.Respond(http.StatusOK, "The service is up.", "")
	op.Respond(http.StatusServiceUnavailable, "The service is shutting down.", "")
}

// Describe gives the form of the answer.
func (*Echo) Describe(op *apidoc.Operation) {
	op.Respond(http.StatusOK, "The request, as it arrived.", apidoc.Object{
		"method": "", "path": "", "route": "", "params": map[string]string(nil), "headers": http.Header(nil), "client_ip": "",
	})
}

// Describe adds the ways in which the upstream may fail to answer.
func (*Proxy) Describe(op *apidoc.Operation) {
	op.Raw = true
	for _, status := range []int{http.StatusBadGateway, http.StatusGatewayTimeout} {
		op.Refuse(status, "The upstream gave no answer.")
		op.Responses = append(op.Responses, apidoc.Response{Status: status, Content: apidoc.Content{MediaType: "*/*"}}) // or it sent this status itself
	}
}
