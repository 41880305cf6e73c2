package token

import (
	"hash/maphash"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"time"
)

const (
	cacheRows      = 2048
	cacheColumns   = 4
	maxCachedToken = 4096 // bytes
)

// cacheSeed is secret, so that no client can aim a token at a row, or learn a
// remembered one from the time that a comparison takes.
var cacheSeed = maphash.MakeSeed()

// tokenCache remembers verified tokens in a table of fixed size, with no lock. A
// token's hash picks a row. In a full row, a newcomer replaces any one.
type tokenCache [cacheRows]struct {
	tokens [cacheColumns]atomic.Pointer[verifiedToken]
	// seen has the hashes of tokens that came once. Only a second visit makes an
	// entry, so tokens that never repeat cost next to nothing and displace none.
	seen [cacheColumns]atomic.Uint64
}

type verifiedToken struct {
	hash    uint64
	token   string
	claims  Claims
	expires time.Time
	keys    *[]signingKey // the key set as it stood; nil for a fixed key
}

func (t *verifiedToken) holds(keys *[]signingKey, now time.Time) bool {
	return t != nil && t.keys == keys && now.Before(t.expires)
}

// get returns the cache's own copy of the claims, or nil.
func (c *tokenCache) get(token string, keys *[]signingKey) Claims {
	hash := maphash.String(cacheSeed, token)
	row := &c[hash%cacheRows]
	for i := range cacheColumns {
		if t := row.tokens[i].Load(); t != nil && t.hash == hash && t.token == token && t.holds(keys, time.Now()) {
			return t.claims
		}
	}
	return nil
}

func (c *tokenCache) put(token string, keys *[]signingKey, claims Claims, expires time.Time) {
	if len(token) > maxCachedToken {
		return
	}
	hash := maphash.String(cacheSeed, token)
	row, place, again := &c[hash%cacheRows], rand.IntN(cacheColumns), false
	for i := range cacheColumns {
		again = again || row.seen[i].Load() == hash
	}
	if !again {
		row.seen[place].Store(hash)
		return
	}
	now := time.Now()
	for i := range cacheColumns {
		if t := row.tokens[i].Load(); !t.holds(keys, now) || t.hash == hash {
			place = i
			break
		}
	}
	// The token may be part of a long header, which shouldn't be kept with it.
	row.tokens[place].Store(&verifiedToken{hash, strings.Clone(token), claims.clone(), expires, keys})
}
