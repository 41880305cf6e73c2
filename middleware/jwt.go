package middleware

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"strings"

	"github.com/golang-jwt/jwt/v5"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/middleware/internal/token"
	"github.com/shallot/shallot/pipeline"
)

// soundSecret is the length that RFC 7518 asks of an HS256 key.
const soundSecret = 32

// JWT is the middleware `jwt`, which demands a signed token with an expiry, and
// puts what it says under [ClaimsKey] and [SubjectKey].
type JWT struct {
	places    token.Places
	verifier  *token.Verifier
	optional  bool
	forward   map[string]string // a header's name to its claim's
	challenge string
}

// NewJWT returns a [JWT], which must be closed if it has a key set. A nil log
// stands for [slog.Default].
func NewJWT(o JWTOptions, log *slog.Logger) (*JWT, error) {
	o.FillDefaults()
	c, err := o.resolve()
	if err != nil {
		return nil, err
	}
	log = correlated(log)
	if o.Secret != "" && len(o.Secret) < soundSecret {
		// Not an error, since the secret may be an issuer's to choose.
		log.Warn("jwt: the secret is shorter than 32 bytes, so one token may be enough to guess it")
	}
	places := o.places()
	return &JWT{
		places: places, verifier: token.NewVerifier(c, log), optional: o.Optional,
		forward: maps.Clone(o.Forward), challenge: challenge(places.Scheme, o.Realm),
	}, nil
}

// Contract provides [ClaimsKey] and [SubjectKey] unless the layer is optional,
// and asks to run after cors.
func (m *JWT) Contract() pipeline.Contract {
	contract := authenticates(ClaimsKey, SubjectKey)
	contract.Optional = m != nil && m.optional // for one that was built by hand
	return contract
}

// Process verifies the request's token.
func (m *JWT) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	req, text, inQuery := m.places.Take(req)
	if text == "" && !m.optional {
		return demandToken(req, m.challenge)
	}
	var claims token.Claims
	if text != "" {
		var err error
		if claims, err = m.verifier.Verify(req.Context(), text); err != nil {
			return m.refuse(req, err)
		}
		req = ClaimsKey.Set(SubjectKey.Set(req, Claims(claims).Subject()), Claims(claims))
	}
	inner, err := m.forwarded(req, claims)
	if err != nil {
		return m.refuse(req, err)
	}
	res, err := next.Handle(inner)
	if inQuery {
		return editOutcome(req, res, err, token.KeptPrivate)
	}
	return res, err
}

// forwarded returns req with the headers that come from claims.
func (m *JWT) forwarded(req *handler.Request, claims token.Claims) (*handler.Request, error) {
	for name, claim := range m.forward {
		// Some upstreams read X_User as X-User.
		dashed, inner := strings.ReplaceAll(name, "_", "-"), *req.HTTP()
		inner.Header = maps.Clone(inner.Header)
		maps.DeleteFunc(inner.Header, func(other string, _ []string) bool {
			return len(other) == len(dashed) && strings.EqualFold(strings.ReplaceAll(other, "_", "-"), dashed)
		})
		req = req.WithHTTP(&inner)
		if value := claims.At(claim); value != nil {
			text := token.HeaderText(value)
			if err := checkValue(claim, text); err != nil {
				return nil, fmt.Errorf("forward the claim %w", err)
			}
			req = req.WithHeader(name, text)
		}
	}
	return req, nil
}

func (m *JWT) refuse(req *handler.Request, cause error) (handler.Response, error) {
	if errors.Is(cause, token.ErrNoKeySet) {
		return refuse(req, http.StatusServiceUnavailable, "tokens can't be verified at the moment", "Retry-After", "5")
	}
	message := "the token is not valid"
	if errors.Is(cause, jwt.ErrTokenExpired) {
		message = "the token has expired"
	}
	req.StageHeader("WWW-Authenticate", m.challenge+`, error="invalid_token"`)
	return handler.Response{}, &handler.Error{Status: http.StatusUnauthorized, Message: message, Err: cause}
}

// Close stops fetching the key set.
func (m *JWT) Close() error {
	m.verifier.Close()
	return nil
}

func demandToken(req *handler.Request, challenge string) (handler.Response, error) {
	return refuse(req, http.StatusUnauthorized, "a bearer token is required", "WWW-Authenticate", challenge)
}

// Describe is [JWTOptions.Describe] for a layer that was built by hand. The zero
// value, which is asked of one that the container builds, says nothing.
func (m *JWT) Describe(op *apidoc.Operation) {
	if m.verifier != nil {
		describeJWT(op, m.places, m.optional, m.verifier.JWKS != "", m.forward)
	}
}
