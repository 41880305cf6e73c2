package middleware

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/middleware/internal/address"
	"github.com/shallot/shallot/middleware/internal/token"
	"github.com/shallot/shallot/pipeline"
)

// JWTOptions configures [JWT]. It takes exactly one of Secret, PublicKey and JWKS.
// Wherever a claim is named, a dotted path such as realm_access.roles will do.
type JWTOptions struct {
	Secret     config.Secret `yaml:"secret" doc:"The shared secret of HMAC tokens, best 32 random bytes or more."`
	PublicKey  config.Path   `yaml:"public_key" doc:"A PEM file with an RSA, ECDSA or Ed25519 public key, or a certificate."`
	JWKS       string        `yaml:"jwks" doc:"The URL of the issuer's JSON Web Key Set."`
	Refresh    time.Duration `yaml:"refresh" doc:"How often the key set is fetched again, 5m by default."`
	Algorithms []string      `yaml:"algorithms" doc:"The only algorithms accepted; by default HS256 for a secret, the usual one for a public key, and RS256, ES256 and EdDSA for a key set." split:"comma" emptied:"the default algorithms are accepted"`
	Issuer     string        `yaml:"issuer" doc:"What the iss claim must be; not checked by default." emptied:"this option checks nothing"`
	Audience   []string      `yaml:"audience" doc:"The values of which the aud claim must have one; not checked by default." emptied:"a token for any application passes"`
	Leeway     time.Duration `yaml:"leeway" doc:"How far clocks may differ when exp and nbf are checked, 0 by default."`

	Issuers []string            `yaml:"issuers" doc:"Several values that the iss claim may be." split:"comma"`
	Claims  map[string][]string `yaml:"claims" doc:"Claims that a token must have, each with its value, or with a list of which one is enough."`

	Header string `yaml:"header" doc:"The request header that has the token, Authorization by default."`
	Scheme string `yaml:"scheme" doc:"The word before the token in the header, Bearer by default; a header named by the header option may then leave it out."`
	Cookie string `yaml:"cookie" doc:"A cookie that has the token, if the header has none."`
	Query  string `yaml:"query" doc:"A query parameter that has the token, if neither header nor cookie has one. Inner layers don't see it."`

	Optional bool              `yaml:"optional" doc:"Whether a request with no token passes. The layer then provides no key and meets no policy."`
	Forward  map[string]string `yaml:"forward" doc:"Request headers to set, each with the name of its claim. A client's own are removed."`
	Realm    string            `yaml:"realm" doc:"The realm named in the challenge, restricted by default."`
}

// FillDefaults gives the unset options their defaults. It reads no file, so the
// Algorithms of a PublicKey stay unset.
func (o *JWTOptions) FillDefaults() {
	if o.Header == "" { // one that is named may leave out the scheme
		o.Header, o.Scheme = "Authorization", cmp.Or(o.Scheme, bearer)
	}
	o.Header, o.Realm, o.Refresh = http.CanonicalHeaderKey(o.Header), cmp.Or(o.Realm, defaultRealm), cmp.Or(o.Refresh, 5*time.Minute)
	switch {
	case len(o.Algorithms) > 0:
	case o.Secret != "":
		o.Algorithms = []string{"HS256"}
	case o.JWKS != "":
		o.Algorithms = []string{"RS256", "ES256", "EdDSA"}
	}
	o.Algorithms = slices.Sorted(slices.Values(o.Algorithms)) // their order means nothing
}

// Validate reports what is wrong with the options. It reads the public key, but
// doesn't fetch a key set.
func (o JWTOptions) Validate() error {
	_, err := o.resolve()
	return err
}

// Warnings reports options that have no effect, or not the one that was meant.
func (o JWTOptions) Warnings() (warnings []string) {
	if o.Refresh != 0 && o.JWKS == "" {
		warnings = append(warnings, "refresh has no effect without jwks: remove it")
	}
	if o.Audience != nil && len(o.Audience) == 0 {
		warnings = append(warnings, "audience is empty, so a token for any application passes: name one, or remove the option")
	}
	for _, header := range slices.Sorted(maps.Keys(o.Forward)) {
		if claim := o.Forward[header]; strings.HasPrefix(strings.ToLower(claim), "x-") && !strings.Contains(header, "-") {
			warnings = append(warnings, fmt.Sprintf("forward sets the header %q from a claim named %q: the header comes first, as in {%[2]s: %[1]s}", header, claim))
		}
	}
	return warnings
}

// Contract says whether the layer is optional.
func (o JWTOptions) Contract() pipeline.Contract { return pipeline.Contract{Optional: o.Optional} }

func (o JWTOptions) places() token.Places {
	o.FillDefaults()
	return token.Places{Header: o.Header, Scheme: cmp.Or(o.Scheme, bearer), Cookie: o.Cookie, Query: o.Query, Bare: o.Scheme == ""}
}

// resolve checks the options, and returns what they ask of a token.
func (o JWTOptions) resolve() (token.Config, error) {
	o.FillDefaults()
	c, err := o.keySource()
	errs := []error{err, notNegative("leeway", o.Leeway), notNegative("refresh", o.Refresh), o.checkClaims(), o.checkPlaces()}
	for _, name := range o.Algorithms {
		if err == nil && !slices.Contains(c.Possible, name) {
			errs = append(errs, fmt.Errorf("algorithms: this kind of key takes %s, not %q", strings.Join(c.Possible, ", "), name))
		}
	}
	if len(o.Algorithms) > 0 {
		c.Enabled = o.Algorithms
	}
	c.Leeway, c.Audience, c.Issuers = o.Leeway, slices.Clone(o.Audience), slices.Clone(o.Issuers)
	if o.Issuer != "" {
		c.Issuers = append(c.Issuers, o.Issuer)
	}
	c.Required = map[string][]string{}
	for name, values := range o.Claims {
		c.Required[name] = slices.Clone(values)
	}
	return c, errors.Join(errs...)
}

func (o JWTOptions) keySource() (token.Config, error) {
	switch given := slices.DeleteFunc([]string{string(o.Secret), string(o.PublicKey), o.JWKS}, func(s string) bool { return s == "" }); {
	case len(given) != 1:
		return token.Config{}, errors.New("give exactly one of secret, public_key and jwks, and not an empty one")
	case strings.Contains(string(o.Secret), "-----BEGIN"):
		return token.Config{}, errors.New("secret: this is a PEM key, with which anyone who has it could sign; use public_key")
	case o.Secret != "":
		return token.Config{Key: []byte(o.Secret), Possible: []string{"HS256", "HS384", "HS512"}}, nil
	case o.PublicKey != "":
		key, err := token.ReadPublicKey(string(o.PublicKey))
		if err != nil {
			return token.Config{}, err
		}
		return token.Config{Key: key, Possible: token.AlgorithmsOf(key), Enabled: token.AlgorithmsOf(key)[:1]}, nil
	}
	_, err := address.ParseURL("jwks", o.JWKS)
	possible := []string{"RS256", "ES256", "EdDSA", "RS384", "RS512", "PS256", "PS384", "PS512", "ES384", "ES512"}
	return token.Config{JWKS: o.JWKS, Refresh: o.Refresh, Possible: possible}, err
}

func (o JWTOptions) checkClaims() error {
	var errs []error
	if slices.Contains(o.Audience, "") {
		errs = append(errs, errors.New("audience: a value is empty"))
	}
	if slices.Contains(o.Issuers, "") {
		errs = append(errs, errors.New("issuers: a value is empty"))
	}
	if o.Issuers != nil && len(o.Issuers) == 0 && o.Issuer == "" {
		errs = append(errs, errors.New("issuers: name at least one, or remove the option to accept any"))
	}
	for _, name := range slices.Sorted(maps.Keys(o.Claims)) {
		if values := o.Claims[name]; len(values) == 0 || slices.Contains(values, "") {
			errs = append(errs, fmt.Errorf("claims.%s: want a value, and not an empty one", name))
		}
	}
	return errors.Join(errs...)
}

// checkPlaces checks the options that name parts of a request.
func (o JWTOptions) checkPlaces() error {
	errs := []error{checkValue("realm", o.Realm), checkFields("forward", o.Forward), checkNames("header", o.Header)}
	if o.Scheme != "" && checkNames("", o.Scheme) != nil {
		errs = append(errs, fmt.Errorf("scheme: want one word, such as Token, not %q", o.Scheme))
	}
	if o.Cookie != "" && checkNames("", o.Cookie) != nil {
		errs = append(errs, fmt.Errorf("cookie: %q is not a cookie's name", o.Cookie))
	}
	for _, header := range slices.Sorted(maps.Keys(o.Forward)) {
		if o.Forward[header] == "" {
			errs = append(errs, fmt.Errorf("forward.%s: name a claim", header))
		}
		if slices.Contains([]string{"Host", "Connection", "Content-Length", "Upgrade"}, http.CanonicalHeaderKey(header)) {
			errs = append(errs, fmt.Errorf("forward: %s can't carry a claim", header))
		}
	}
	return errors.Join(errs...)
}

// Describe adds the places of the token, and 401.
func (o JWTOptions) Describe(op *apidoc.Operation) {
	describeJWT(op, o.places(), o.Optional, o.JWKS != "", o.Forward)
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
