// Package token finds and verifies JSON Web Tokens, for the middleware `jwt`.
package token

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"hash"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

var tokenEncoding = base64.RawURLEncoding.Strict()

// Config says which tokens pass. A [Verifier] keeps its maps and lists.
type Config struct {
	Key     any    // a secret's bytes or a public key; nil for a key set
	JWKS    string // the key set's URL
	Refresh time.Duration

	Possible []string // the algorithms that this kind of key has
	Enabled  []string

	Issuers, Audience []string
	Required          map[string][]string // claims, each with the values of which one is enough
	Leeway            time.Duration
}

// Verifier checks tokens against one set of options. The library checks the
// signature and the registered claims. Taking the token apart here means that a
// header is parsed once, and claims only under a good signature.
type Verifier struct {
	Config
	set       *keySet // instead of Key
	validator *jwt.Validator
	log       *slog.Logger

	cache      tokenCache
	lastHeader atomic.Pointer[tokenHeader]
	macs       sync.Pool
	warned     sync.Map // of algorithms that aren't enabled
}

// tokenHeader is a token's first segment, which an issuer's tokens share.
type tokenHeader struct {
	segment string
	method  jwt.SigningMethod
	keyID   string
}

// NewVerifier returns a [Verifier], which must be closed if it has a key set.
func NewVerifier(c Config, log *slog.Logger) *Verifier {
	v := &Verifier{Config: c, log: log}
	v.validator = jwt.NewValidator(jwt.WithExpirationRequired(), jwt.WithLeeway(c.Leeway), jwt.WithAudience(c.Audience...))
	if c.JWKS != "" {
		v.set = newKeySet(c.JWKS, c.Enabled, log)
		v.set.start(c.Refresh)
	}
	return v
}

// Close stops fetching the key set.
func (v *Verifier) Close() {
	if v.set != nil {
		v.set.close()
	}
}

// Verify returns a token's claims, which are the caller's alone. No error quotes the token.
func (v *Verifier) Verify(ctx context.Context, token string) (Claims, error) {
	// Read first, so that a key which is removed meanwhile can't count as current.
	var keys *[]signingKey
	if v.set != nil {
		keys = v.set.keys.Load()
	}
	if claims := v.cache.get(token, keys); claims != nil {
		return claims.clone(), nil
	}
	payload, err := v.checkSignature(ctx, token)
	if err != nil {
		return nil, err
	}
	claims, err := decodeSegment(payload)
	if err != nil {
		return nil, err
	}
	expires, err := v.checkClaims(claims)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", jwt.ErrTokenInvalidClaims, err)
	}
	v.cache.put(token, keys, claims, expires)
	return claims, nil
}

func (v *Verifier) checkSignature(ctx context.Context, token string) (payload string, err error) {
	first, rest, _ := strings.Cut(token, ".")
	payload, last, ok := strings.Cut(rest, ".")
	signature, err := tokenEncoding.DecodeString(last)
	// The decoder skips line breaks, which would give one token many spellings.
	if !ok || err != nil || strings.ContainsAny(last, "\r\n") {
		return "", jwt.ErrTokenMalformed
	}
	header := v.lastHeader.Load()
	known := header != nil && header.segment == first
	if !known {
		if header, err = v.parseHeader(ctx, first); err != nil {
			return "", err
		}
	}
	signed := token[:len(token)-len(last)-1]
	check := func(key any) error {
		if err := v.verifyWith(key, header.method, signed, signature); err != nil {
			return fmt.Errorf("%w: %w", jwt.ErrTokenSignatureInvalid, err)
		}
		return nil
	}
	if v.set != nil {
		err = v.set.verify(ctx, header, check)
	} else {
		err = check(v.Key)
	}
	if err == nil && !known {
		v.lastHeader.Store(header)
	}
	return payload, err
}

// verifyWith keeps keyed hashes for HS256, since making one costs more than using it.
func (v *Verifier) verifyWith(key any, method jwt.SigningMethod, signed string, signature []byte) error {
	secret, shared := key.([]byte)
	if !shared || method.Alg() != "HS256" {
		return method.Verify(signed, signature, key)
	}
	mac, ok := v.macs.Get().(hash.Hash)
	if !ok {
		mac = hmac.New(sha256.New, secret)
	}
	defer v.macs.Put(mac)
	mac.Reset()
	text := []byte(signed)
	mac.Write(text)
	if !hmac.Equal(mac.Sum(text[:0]), signature) {
		return jwt.ErrSignatureInvalid
	}
	return nil
}

func (v *Verifier) parseHeader(ctx context.Context, segment string) (*tokenHeader, error) {
	fields, err := decodeSegment(segment)
	if err != nil {
		return nil, err
	}
	if _, ok := fields["crit"]; ok {
		return nil, fmt.Errorf("%w: it has critical extensions", jwt.ErrTokenUnverifiable)
	}
	algorithm, _ := fields["alg"].(string)
	if !slices.Contains(v.Enabled, algorithm) {
		if slices.Contains(v.Possible, algorithm) {
			if _, again := v.warned.LoadOrStore(algorithm, true); !again {
				v.log.WarnContext(ctx, "jwt: a token was refused for its algorithm; if the issuer uses it, add it to algorithms", "algorithm", algorithm)
			}
		}
		return nil, fmt.Errorf("%w: %.16q is not among the algorithms %v", jwt.ErrTokenSignatureInvalid, algorithm, v.Enabled)
	}
	id, _ := fields["kid"].(string)
	return &tokenHeader{strings.Clone(segment), jwt.GetSigningMethod(algorithm), id}, nil
}

func decodeSegment(segment string) (map[string]any, error) {
	var value any // which, unlike a map, is filled without reflection
	text, err := tokenEncoding.DecodeString(segment)
	if err == nil {
		decoder := json.NewDecoder(bytes.NewReader(text))
		decoder.UseNumber()
		if err = decoder.Decode(&value); err == nil && len(bytes.TrimSpace(text[decoder.InputOffset():])) > 0 {
			err = errors.New("text follows the JSON")
		}
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", jwt.ErrTokenMalformed, err)
	}
	fields, _ := value.(map[string]any) // anything else has no alg or exp
	return fields, nil
}

func (v *Verifier) checkClaims(claims Claims) (expires time.Time, err error) {
	registered := jwt.MapClaims(claims)
	if err := v.validator.Validate(registered); err != nil {
		return expires, err
	}
	if _, err := registered.GetSubject(); err != nil {
		return expires, err
	}
	if issuer, _ := claims["iss"].(string); len(v.Issuers) > 0 && !slices.Contains(v.Issuers, issuer) {
		return expires, jwt.ErrTokenInvalidIssuer
	}
	for name, values := range v.Required {
		if !hasValue(claims.At(name), values) {
			return expires, errors.New("the claim " + name + " has none of the values under claims")
		}
	}
	exp, err := registered.GetExpirationTime()
	if err != nil {
		return expires, err
	}
	return exp.Time, nil
}
