package middleware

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

// verifier checks tokens against one set of options. The library checks the
// signature and the registered claims. Taking the token apart here means that a
// header is parsed once, and claims only under a good signature.
type verifier struct {
	keySource
	set       *keySet // instead of the source's key
	validator *jwt.Validator
	issuers   []string
	required  map[string][]string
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

func newVerifier(o JWTOptions, source keySource, log *slog.Logger) *verifier {
	v := &verifier{
		keySource: source, log: log, issuers: slices.Clone(o.Issuers), required: map[string][]string{},
		validator: jwt.NewValidator(jwt.WithExpirationRequired(), jwt.WithLeeway(o.Leeway), jwt.WithAudience(slices.Clone(o.Audience)...)),
	}
	if o.Issuer != "" {
		v.issuers = append(v.issuers, o.Issuer)
	}
	for name, values := range o.Claims {
		v.required[name] = slices.Clone(values)
	}
	if o.JWKS != "" {
		v.set = newKeySet(o.JWKS, source.enabled, log)
		v.set.start(o.Refresh)
	}
	return v
}

// verify returns a token's claims, which are the caller's alone. No error quotes the token.
func (v *verifier) verify(ctx context.Context, token string) (Claims, error) {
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

func (v *verifier) checkSignature(ctx context.Context, token string) (payload string, err error) {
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
		if header, err = v.parseHeader(first); err != nil {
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
		err = check(v.key)
	}
	if err == nil && !known {
		v.lastHeader.Store(header)
	}
	return payload, err
}

// verifyWith keeps keyed hashes for HS256, since making one costs more than using it.
func (v *verifier) verifyWith(key any, method jwt.SigningMethod, signed string, signature []byte) error {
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

func (v *verifier) parseHeader(segment string) (*tokenHeader, error) {
	fields, err := decodeSegment(segment)
	if err != nil {
		return nil, err
	}
	if _, ok := fields["crit"]; ok {
		return nil, fmt.Errorf("%w: it has critical extensions", jwt.ErrTokenUnverifiable)
	}
	algorithm, _ := fields["alg"].(string)
	if !slices.Contains(v.enabled, algorithm) {
		if slices.Contains(v.possible, algorithm) {
			if _, again := v.warned.LoadOrStore(algorithm, true); !again {
				v.log.Warn("jwt: a token was refused for its algorithm; if the issuer uses it, add it to algorithms", "algorithm", algorithm)
			}
		}
		return nil, fmt.Errorf("%w: %.16q is not among the algorithms %v", jwt.ErrTokenSignatureInvalid, algorithm, v.enabled)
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

func (v *verifier) checkClaims(claims Claims) (expires time.Time, err error) {
	registered := jwt.MapClaims(claims)
	if err := v.validator.Validate(registered); err != nil {
		return expires, err
	}
	if _, err := registered.GetSubject(); err != nil {
		return expires, err
	}
	if issuer, _ := claims["iss"].(string); len(v.issuers) > 0 && !slices.Contains(v.issuers, issuer) {
		return expires, jwt.ErrTokenInvalidIssuer
	}
	for name, values := range v.required {
		if !hasValue(claims.at(name), values) {
			return expires, errors.New("the claim " + name + " has none of the values under claims")
		}
	}
	exp, err := registered.GetExpirationTime()
	if err != nil {
		return expires, err
	}
	return exp.Time, nil
}
