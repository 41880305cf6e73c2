package token

import (
	"encoding/json"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const testSecret = "a-test-secret-of-at-least-32-bytes"

func testVerifier() *Verifier {
	return NewVerifier(Config{Key: []byte(testSecret), Enabled: []string{"HS256"}}, slog.Default())
}

func testToken(t testing.TB, user int, lasts time.Duration) string {
	claims := jwt.MapClaims{"sub": "user-" + strconv.Itoa(user), "scope": "read write", "exp": time.Now().Add(lasts).Unix()}
	token, err := jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString([]byte(testSecret))
	require.NoError(t, err)
	return token
}

func TestARememberedTokenEndsAtItsExpiry(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v, token := testVerifier(), testToken(t, 1, time.Minute)
		for range 2 {
			_, err := v.Verify(t.Context(), token)
			require.NoError(t, err)
		}
		time.Sleep(time.Minute - time.Nanosecond)
		require.NotNil(t, v.cache.get(token, nil))
		time.Sleep(time.Nanosecond)
		_, err := v.Verify(t.Context(), token)
		assert.ErrorIs(t, err, jwt.ErrTokenExpired)
	})
}

func TestMoreTokensThanTheCacheHoldsKeepTheirOwnClaims(t *testing.T) {
	v := testVerifier()
	for user := range 2 * cacheRows * cacheColumns {
		token := testToken(t, user, time.Hour)
		for range 3 {
			claims, err := v.Verify(t.Context(), token)
			require.NoError(t, err)
			require.Equal(t, "user-"+strconv.Itoa(user), claims["sub"])
		}
	}
}

func FuzzTheVerifierAgreesWithTheLibrarysParser(f *testing.F) {
	f.Add(`{"alg":"HS256"}`, `{"exp":9999999999,"sub":"a","n":[1e3,{"b":null}]}`, "")
	f.Add(`{"alg":"HS256"}`, `{"exp":9999999999}`, ".")
	f.Add(`{"alg":"none"}`, `{"exp":9999999999}`, "")
	f.Add(`{"alg":"HS256"}`, `null`, "")
	f.Add(`{"alg":"HS256"}`, `{"exp":9999999999,"nbf":9999999998}`, "")
	v := testVerifier()
	parser := jwt.NewParser(jwt.WithValidMethods([]string{"HS256"}), jwt.WithExpirationRequired(), jwt.WithJSONNumber(), jwt.WithStrictDecoding())
	f.Fuzz(func(t *testing.T, header, payload, tail string) {
		signed := tokenEncoding.EncodeToString([]byte(header)) + "." + tokenEncoding.EncodeToString([]byte(payload))
		signature, err := jwt.SigningMethodHS256.Sign(signed, []byte(testSecret))
		require.NoError(t, err)
		token, want := signed+"."+tokenEncoding.EncodeToString(signature)+tail, jwt.MapClaims{}
		parsed, refusal := parser.ParseWithClaims(token, want, func(*jwt.Token) (any, error) { return []byte(testSecret), nil })
		if refusal == nil {
			if _, critical := parsed.Header["crit"]; critical || strings.ContainsAny(tail, "\r\n") {
				refusal = jwt.ErrTokenMalformed
			} else {
				_, refusal = want.GetSubject()
			}
		}
		got, err := v.Verify(t.Context(), token)
		// The parser lets text follow the claims, and here nothing may.
		require.Equal(t, refusal == nil && json.Valid([]byte(strings.TrimSpace(payload))), err == nil, "%v; %v", refusal, err)
		if err == nil {
			require.Equal(t, Claims(want), got)
		}
	})
}

func TestAKeySetIsNotFollowedFromHTTPSToHTTP(t *testing.T) {
	var fetches atomic.Int32
	keys := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fetches.Add(1)
		_, _ = w.Write([]byte(`{"keys": []}`))
	})
	plain := httptest.NewServer(keys)
	defer plain.Close()
	mux := http.NewServeMux()
	mux.Handle("/keys", keys)
	mux.Handle("/moved", http.RedirectHandler("/keys", http.StatusFound))
	mux.Handle("/downgraded", http.RedirectHandler(plain.URL, http.StatusFound))
	secure := httptest.NewTLSServer(mux)
	defer secure.Close()
	fetch := func(path string) error {
		s := newKeySet(secure.URL+path, nil, slog.New(slog.DiscardHandler))
		s.client.Transport = secure.Client().Transport
		return s.fetch(t.Context())
	}
	require.ErrorContains(t, fetch("/downgraded"), "away from HTTPS")
	assert.Zero(t, fetches.Load())
	assert.NoError(t, fetch("/moved"))
}

func BenchmarkVerify(b *testing.B) {
	tokens := make([]string, 200_000)
	for i := range tokens {
		tokens[i] = testToken(b, i, time.Hour)
	}
	run := func(name string, distinct int, verify func(token string) error) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				if err := verify(tokens[i%distinct]); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
	parser, key := jwt.NewParser(jwt.WithValidMethods([]string{"HS256"}), jwt.WithExpirationRequired()), any([]byte(testSecret))
	run("golang-jwt", len(tokens), func(token string) error {
		_, err := parser.Parse(token, func(*jwt.Token) (any, error) { return key, nil })
		return err
	})
	for name, distinct := range map[string]int{"repeated": 2000, "fresh": len(tokens)} {
		v := testVerifier()
		run(name, distinct, func(token string) error {
			_, err := v.Verify(b.Context(), token)
			return err
		})
	}
}
