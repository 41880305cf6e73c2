package middleware

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/golang-jwt/jwt/v5"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/httptext"
	"github.com/shallot/shallot/pipeline"
)

// soundSecret is the length that RFC 7518 asks of an HS256 key.
const soundSecret = 32

// JWT is the middleware `jwt`, which demands a signed token with an expiry, and
// puts what it says under [ClaimsKey] and [SubjectKey].
type JWT struct {
	places    tokenPlaces
	verifier  *verifier
	optional  bool
	forward   map[string]string // a header's name to its claim's
	challenge string
}

// NewJWT returns a [JWT], which must be closed if it has a key set. A nil log
// stands for [slog.Default].
func NewJWT(o JWTOptions, log *slog.Logger) (*JWT, error) {
	source, err := o.resolve()
	if err != nil {
		return nil, err
	}
	log = cmp.Or(log, slog.Default())
	if o.Secret != "" && len(o.Secret) < soundSecret {
		// Not an error, since the secret may be an issuer's to choose.
		log.Warn("jwt: the secret is shorter than 32 bytes, so one token may be enough to guess it")
	}
	places := placesOf(o)
	return &JWT{
		places: places, verifier: newVerifier(o, source, log), optional: o.Optional,
		forward: maps.Clone(o.Forward), challenge: challenge(places.scheme, o.Realm),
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
	req, token, inQuery := m.places.take(req)
	if token == "" && !m.optional {
		return demandToken(req, m.challenge)
	}
	var claims Claims
	if token != "" {
		var err error
		if claims, err = m.verifier.verify(req.Context(), token); err != nil {
			return m.refuse(req, err)
		}
		subject, _ := claims["sub"].(string)
		req = ClaimsKey.Set(SubjectKey.Set(req, subject), claims)
	}
	inner, err := m.forwarded(req, claims)
	if err != nil {
		return m.refuse(req, err)
	}
	res, err := next.Handle(inner)
	if inQuery {
		return editOutcome(req, res, err, keptPrivate)
	}
	return res, err
}

// keptPrivate keeps shared caches from storing a response, as RFC 6750 asks when
// the token is in the URL.
func keptPrivate(res handler.Response) handler.Response {
	directives := httptext.Items(res.Headers()["Cache-Control"])
	if slices.ContainsFunc(directives, func(d string) bool { return strings.EqualFold(d, "private") || strings.EqualFold(d, "no-store") }) {
		return res
	}
	directives = slices.DeleteFunc(directives, func(d string) bool {
		return strings.EqualFold(d, "public") || strings.HasPrefix(strings.ToLower(d), "s-maxage=")
	})
	return res.WithHeader("Cache-Control", strings.Join(slices.Insert(directives, 0, "private"), ", "))
}

// forwarded returns req with the headers that come from claims.
func (m *JWT) forwarded(req *handler.Request, claims Claims) (*handler.Request, error) {
	for name, claim := range m.forward {
		// Some upstreams read X_User as X-User.
		dashed, inner := strings.ReplaceAll(name, "_", "-"), *req.HTTP()
		inner.Header = maps.Clone(inner.Header)
		maps.DeleteFunc(inner.Header, func(other string, _ []string) bool {
			return len(other) == len(dashed) && strings.EqualFold(strings.ReplaceAll(other, "_", "-"), dashed)
		})
		req = req.WithHTTP(&inner)
		if value := claims.at(claim); value != nil {
			text := headerText(value)
			if err := checkValue(claim, text); err != nil {
				return nil, fmt.Errorf("forward the claim %w", err)
			}
			req = req.WithHeader(name, text)
		}
	}
	return req, nil
}

func (m *JWT) refuse(req *handler.Request, cause error) (handler.Response, error) {
	if errors.Is(cause, errNoKeySet) {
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
	if m.verifier.set != nil {
		m.verifier.set.close()
	}
	return nil
}

func demandToken(req *handler.Request, challenge string) (handler.Response, error) {
	return refuse(req, http.StatusUnauthorized, "a bearer token is required", "WWW-Authenticate", challenge)
}
