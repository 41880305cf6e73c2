package builtins_test

import (
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"maps"
	"strings"
	"testing"

	"github.com/golang-jwt/jwt/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/tests/internal/rig"
)

type jwk = map[string]any

// key returns the JWK of one of the issuer's keys, with these members changed.
func (i *issuer) key(id string, changes jwk) jwk {
	x := base64.RawURLEncoding.EncodeToString(i.keys[id].Public().(ed25519.PublicKey))
	key := jwk{"kty": "OKP", "crv": "Ed25519", "kid": id, "x": x}
	maps.Copy(key, changes)
	return key
}

func (i *issuer) serve(t *testing.T, keys ...jwk) {
	set, err := json.Marshal(jwk{"keys": append([]jwk{}, keys...)})
	require.NoError(t, err)
	i.set.Store(&set)
}

func TestAKeyIsUsedWhateverItsOptionalMembersHold(t *testing.T) {
	for _, members := range []jwk{{"x5c": []string{"not a certificate"}}, {"x5c": "AAAA"}, {"x5t": 7}, {"key_ops": []string{"sign", "verify"}}} {
		idp := newIssuer(t)
		idp.serve(t, idp.key("old", members), idp.key("new", jwk{"use": "enc"}))
		s := start(t, global(jwtWith("jwks: '"+idp.url+"'")))
		assert.Equal(t, 200, s.withToken(idp.token(t, "old", "old")).Status, members)
		assert.NotContains(t, s.log.String(), "WARN", members)
	}
}

func TestAKeySetWithNoUsableKeyIsWarnedOfOnce(t *testing.T) {
	for reason, members := range map[string]jwk{
		"key_ops":    {"key_ops": []string{"encrypt"}},
		"use is":     {"use": "enc"},
		"alg is":     {"alg": "RS256"},
		"2048 bits":  {"kty": "RSA", "e": "AQAB", "n": strings.Repeat("_", 171)},
		"is empty":   nil,
		"algorithms": {},
	} {
		idp, options := newIssuer(t), ", refresh: 5ms"
		if idp.serve(t, idp.key("old", members)); members == nil {
			idp.serve(t)
		} else if len(members) == 0 {
			options += ", algorithms: RS256"
		}
		s := start(t, global(jwtWith("jwks: '"+idp.url+"'"+options)))
		assert.Equal(t, 401, s.withToken(idp.token(t, "old", "old")).Status, reason)
		require.Eventually(t, func() bool { return idp.fetches.Load() > 3 }, rig.Patience, tick)
		assert.Regexp(t, "WARN.*no usable key.*"+reason, s.log.String())
		assert.Equal(t, 1, strings.Count(s.log.String(), "no usable key"), reason)
	}
}

func TestARotationIsLearnedFromATokenWithNoKeyID(t *testing.T) {
	idp := newIssuer(t)
	idp.publish(t, "sig", "old")
	s := start(t, global(jwtWith("jwks: '"+idp.url+"', refresh: 1h")))
	require.Equal(t, 200, s.withToken(idp.token(t, "old", "")).Status)
	idp.publish(t, "sig", "new")
	assert.Equal(t, 200, s.withToken(idp.token(t, "new", "")).Status)
	for range 20 {
		assert.Equal(t, 401, s.withToken(idp.token(t, "old", "")).Status)
	}
	assert.Less(t, idp.fetches.Load(), int32(10), "bad signatures don't each cost a fetch")
}

func TestAnAlgorithmThatIsNotEnabledIsLoggedOnce(t *testing.T) {
	s := start(t, global(jwtWith("secret: "+secret)))
	for range 3 {
		assert.Equal(t, 401, s.withToken(sign(t, jwt.SigningMethodHS512, []byte(secret), nil, nil)).Status)
	}
	assert.Regexp(t, "WARN.*algorithms.*HS512", s.log.String())
	assert.Equal(t, 1, strings.Count(s.log.String(), "WARN"))
}

func TestTheChallengeHasARealm(t *testing.T) {
	s := start(t, global(jwtWith("secret: "+secret+`, realm: 'the "back" room'`)))
	assert.Equal(t, `Bearer realm="the \"back\" room"`, s.Get("/ok").Header.Get("WWW-Authenticate"))
}
