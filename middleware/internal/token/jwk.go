package token

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/MicahParks/jwkset"
)

// signingKey is one member of a key set.
type signingKey struct {
	id         string
	public     any
	algorithms []string
	flaw       error // why it has no algorithm
}

// jwk has the members that decide what a key verifies. The others, such as a
// certificate chain, go unread, so that a mistake in them can't spoil the key.
type jwk struct {
	Kty, Kid, Use, Alg string
	Crv, X, Y, N, E    string
	KeyOps             []string `json:"key_ops"`
}

// parseSigningKey gives keys of other uses and kinds a flaw, so that they are
// passed over, as RFC 7517 asks.
func parseSigningKey(raw json.RawMessage, enabled []string) signingKey {
	var k jwk
	err := json.Unmarshal(raw, &k)
	key := signingKey{id: k.Kid}
	if err == nil {
		key.public, key.algorithms, err = k.verifies(enabled)
	}
	if err != nil {
		key.flaw = fmt.Errorf("key %.64q: %w", k.Kid, err)
	}
	return key
}

func (k jwk) verifies(enabled []string) (public any, algorithms []string, err error) {
	if k.Use != "" && k.Use != "sig" {
		return nil, nil, fmt.Errorf("its use is %.16q, not sig", k.Use)
	}
	if len(k.KeyOps) > 0 && !slices.Contains(k.KeyOps, "verify") {
		return nil, nil, errors.New("its key_ops lack verify")
	}
	members := jwkset.JWKMarshal{KTY: jwkset.KTY(k.Kty), CRV: jwkset.CRV(k.Crv), X: k.X, Y: k.Y, N: k.N, E: k.E}
	parsed, err := jwkset.NewJWKFromMarshal(members, jwkset.JWKMarshalOptions{}, jwkset.JWKValidateOptions{SkipAll: true})
	if err != nil {
		return nil, nil, err
	}
	switch algorithms = AlgorithmsOf(parsed.Key()); {
	case algorithms == nil:
		return nil, nil, errUnfitKey
	case slices.Contains(algorithms, k.Alg):
		algorithms = []string{k.Alg}
	case k.Alg != "":
		return nil, nil, fmt.Errorf("its alg is %.16q, which is no signature with this kind of key", k.Alg)
	}
	if !slices.ContainsFunc(algorithms, func(name string) bool { return slices.Contains(enabled, name) }) {
		return nil, nil, fmt.Errorf("it is for %s; add that to algorithms", algorithms[0])
	}
	return parsed.Key(), algorithms, nil
}

// whyUnusable returns "" if any of the keys can verify a token.
func whyUnusable(keys []signingKey) string {
	if len(keys) == 0 {
		return "the list is empty"
	}
	var flaws []string
	for _, key := range keys {
		if key.flaw == nil {
			return ""
		}
		flaws = append(flaws, key.flaw.Error())
	}
	return strings.Join(flaws[:min(len(flaws), 10)], "; ")
}
