package middleware

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

// soundSecret is the length that RFC 7518 asks of an HS256 key.
const soundSecret = 32

// JWTOptions configures [JWT]. It takes exactly one of Secret, PublicKey and JWKS.
type JWTOptions struct {
	Secret     config.Secret `yaml:"secret" doc:"The shared secret of HMAC tokens, best 32 random bytes or more."`
	PublicKey  config.Path   `yaml:"public_key" doc:"A PEM file with an RSA, ECDSA or Ed25519 public key, or a certificate."`
	JWKS       string        `yaml:"jwks" doc:"The URL of the issuer's JSON Web Key Set."`
	Refresh    time.Duration `yaml:"refresh" doc:"How often the key set is fetched again, 5m by default."`
	Algorithms []string      `yaml:"algorithms" doc:"The only algorithms accepted; by default HS256 for a secret, the usual one for a public key, and RS256, ES256 and EdDSA for a key set."`
	Issuer     string        `yaml:"issuer" doc:"What the iss claim must be; not checked by default."`
	Audience   []string      `yaml:"audience" doc:"The values of which the aud claim must have one; not checked by default."`
	Leeway     time.Duration `yaml:"leeway" doc:"How far clocks may differ when exp and nbf are checked, 0 by default."`
}

// Validate reports what is wrong with the options. It reads the public key, but
// doesn't fetch a key set.
func (o JWTOptions) Validate() error {
	_, _, err := o.resolve()
	return err
}

// resolve returns the key, which is nil for a key set, and the algorithms.
func (o JWTOptions) resolve() (key any, algorithms []string, err error) {
	var possible []string
	switch sources := slices.DeleteFunc([]string{string(o.Secret), string(o.PublicKey), o.JWKS}, func(s string) bool { return s == "" }); {
	case len(sources) != 1:
		err = errors.New("give exactly one of secret, public_key and jwks, and not an empty one")
	case strings.Contains(string(o.Secret), "-----BEGIN"):
		err = errors.New("secret: this is a PEM key, with which anyone who has it could sign; use public_key")
	case o.Secret != "":
		key, possible = []byte(o.Secret), []string{"HS256", "HS384", "HS512"}
		algorithms = possible[:1]
	case o.PublicKey != "":
		if key, err = readPublicKey(string(o.PublicKey)); err == nil {
			possible = algorithmsOf(key)
			algorithms = possible[:1]
		}
	default:
		_, err = parseHTTPURL("jwks", o.JWKS)
		possible = []string{"RS256", "ES256", "EdDSA", "RS384", "RS512", "PS256", "PS384", "PS512", "ES384", "ES512"}
		algorithms = possible[:3]
	}
	errs := []error{err, notNegative("leeway", o.Leeway), notNegative("refresh", o.Refresh)}
	if slices.Contains(o.Audience, "") {
		errs = append(errs, errors.New("audience: a value is empty"))
	}
	for _, name := range o.Algorithms {
		if err == nil && !slices.Contains(possible, name) {
			errs = append(errs, fmt.Errorf("algorithms: this kind of key takes %s, not %q", strings.Join(possible, ", "), name))
		}
	}
	if len(o.Algorithms) > 0 {
		algorithms = slices.Clone(o.Algorithms)
	}
	return key, algorithms, errors.Join(errs...)
}

// JWT is the middleware `jwt`, which demands a signed bearer token with an
// expiry, and puts what it says under [ClaimsKey] and [SubjectKey].
type JWT struct {
	parser *jwt.Parser
	key    any
	set    *keySet // instead of key
}

// NewJWT returns a [JWT], which must be closed if it has a key set. A nil log
// stands for [slog.Default].
func NewJWT(o JWTOptions, log *slog.Logger) (*JWT, error) {
	key, algorithms, err := o.resolve()
	if err != nil {
		return nil, err
	}
	log = cmp.Or(log, slog.Default())
	if o.Secret != "" && len(o.Secret) < soundSecret {
		// Not an error, since the secret may be an issuer's to choose.
		log.Warn("jwt: the secret is shorter than 32 bytes, so one token may be enough to guess it")
	}
	checks := []jwt.ParserOption{
		jwt.WithValidMethods(algorithms), jwt.WithExpirationRequired(), jwt.WithLeeway(o.Leeway),
		jwt.WithIssuer(o.Issuer), jwt.WithAudience(slices.Clone(o.Audience)...), jwt.WithJSONNumber(), jwt.WithStrictDecoding(),
	}
	m := &JWT{parser: jwt.NewParser(checks...), key: key}
	if o.JWKS != "" {
		m.set = newKeySet(o.JWKS, cmp.Or(o.Refresh, 5*time.Minute), log)
	}
	return m, nil
}

// Contract provides [ClaimsKey] and [SubjectKey], and asks to run after cors.
func (*JWT) Contract() pipeline.Contract { return authenticates(ClaimsKey, SubjectKey) }

// Process verifies the request's token.
func (m *JWT) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	scheme, token, _ := strings.Cut(req.HTTP().Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return demandToken(req)
	}
	claims, subject, err := m.verify(req.Context(), strings.TrimSpace(token))
	switch {
	case errors.Is(err, errNoKeySet):
		return refuse(req, http.StatusServiceUnavailable, "tokens can't be verified at the moment", "Retry-After", "5")
	case err != nil:
		message := "the token is not valid"
		if errors.Is(err, jwt.ErrTokenExpired) {
			message = "the token has expired"
		}
		req.StageHeader("WWW-Authenticate", `Bearer error="invalid_token"`)
		return handler.Response{}, &handler.Error{Status: http.StatusUnauthorized, Message: message, Err: err}
	}
	return next.Handle(ClaimsKey.Set(SubjectKey.Set(req, subject), claims))
}

func (m *JWT) verify(ctx context.Context, text string) (_ Claims, subject string, err error) {
	claims := jwt.MapClaims{}
	_, err = m.parser.ParseWithClaims(text, claims, func(token *jwt.Token) (any, error) {
		if _, ok := token.Header["crit"]; ok {
			return nil, errors.New("the token has critical extensions")
		}
		if m.set == nil {
			return m.key, nil
		}
		id, _ := token.Header["kid"].(string)
		return m.set.find(ctx, id, token.Method.Alg())
	})
	if err == nil {
		subject, err = claims.GetSubject()
	}
	return Claims(claims), subject, err
}

// Close stops fetching the key set.
func (m *JWT) Close() error {
	if m.set != nil {
		m.set.close()
	}
	return nil
}

func demandToken(req *handler.Request) (handler.Response, error) {
	return refuse(req, http.StatusUnauthorized, "a bearer token is required", "WWW-Authenticate", "Bearer")
}
