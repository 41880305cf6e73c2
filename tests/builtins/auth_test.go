package builtins_test

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"maps"
	"math/big"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/crypto/bcrypt"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/tests/internal/rig"
)

const secret = "a-test-secret-of-at-least-32-bytes"

type claims = jwt.MapClaims

func jwtWith(options string) string { return "{use: jwt, with: {" + options + "}}" }

// sign makes a token that expires in an hour. A nil claim is left out.
func sign(t *testing.T, method jwt.SigningMethod, key any, header map[string]any, given claims) string {
	t.Helper()
	all := claims{"exp": time.Now().Add(time.Hour).Unix()}
	maps.Copy(all, given)
	maps.DeleteFunc(all, func(_ string, value any) bool { return value == nil })
	token := jwt.NewWithClaims(method, all)
	maps.Copy(token.Header, header)
	text, err := token.SignedString(key)
	require.NoError(t, err)
	return text
}

func hmacToken(t *testing.T, given claims) string {
	t.Helper()
	return sign(t, jwt.SigningMethodHS256, []byte(secret), nil, given)
}

func (s *service) withToken(token string) rig.Reply {
	return s.Get("/ok", "Authorization", "Bearer "+token)
}

// basicAuth is a reference that lets ann in with the password "open:sesame".
func basicAuth(t *testing.T) string {
	t.Helper()
	hash, err := bcrypt.GenerateFromPassword([]byte("open:sesame"), bcrypt.MinCost)
	require.NoError(t, err)
	return `{use: basic-auth, with: {realm: 'the "back" room', users: {ann: "` + string(hash) + `"}}}`
}

func whoami(req *handler.Request) (handler.Response, error) {
	subject, _ := middleware.SubjectKey.Get(req)
	claims, _ := middleware.ClaimsKey.Get(req)
	return handler.Text(200, fmt.Sprint(subject, " ", claims["org"])), nil
}

func TestBasicAuthDemandsTheUsersOwnPassword(t *testing.T) {
	s := start(t, global(basicAuth(t)), route("GET", "/whoami", whoami))
	as := func(credentials string) rig.Reply {
		return s.Get("/whoami", "Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(credentials)))
	}
	for range 2 { // the second round meets a remembered password
		for _, wrong := range []string{"ann:open", "ann:", "Ann:open:sesame", "bob:open:sesame", "ann", "ann:" + strings.Repeat("x", 100)} {
			assert.Equal(t, 401, as(wrong).Status, wrong)
		}
		assert.Equal(t, "ann <nil>", as("ann:open:sesame").Body)
	}
	assert.Equal(t, `Basic realm="the \"back\" room", charset="UTF-8"`, s.Get("/whoami").Header.Get("WWW-Authenticate"))
}

func TestJWTPublishesTheSubjectAndClaims(t *testing.T) {
	s := start(t, global(jwtWith("secret: "+secret)), route("GET", "/whoami", whoami))
	token := hmacToken(t, claims{"sub": "ann", "org": int64(9007199254740993), "aud": "any", "iss": "any"})
	assert.Equal(t, "ann 9007199254740993", s.Get("/whoami", "Authorization", "bearer "+token).Body)
	assert.Equal(t, `Bearer realm="restricted"`, s.Get("/whoami").Header.Get("WWW-Authenticate"))
	assert.NotContains(t, s.log.String(), "shorter")
}

func TestJWTWarnsOfAShortSecret(t *testing.T) {
	assert.Contains(t, start(t, global(jwtWith("secret: short"))).log.String(), "shorter than 32 bytes")
}

func TestJWTRefusesEveryFlawedToken(t *testing.T) {
	s := start(t, global(jwtWith("secret: "+secret+", issuer: idp, audience: [api, web], leeway: 1m")))
	good := claims{"iss": "idp", "aud": []string{"other", "web"}}
	but := func(name string, value any) string {
		changed := maps.Clone(good)
		changed[name] = value
		return hmacToken(t, changed)
	}
	in := func(d time.Duration) int64 { return time.Now().Add(d).Unix() }
	require.Equal(t, 200, s.withToken(hmacToken(t, good)).Status)
	assert.Equal(t, 200, s.withToken(but("exp", in(-time.Second))).Status, "within the leeway")
	assert.Contains(t, s.withToken(but("exp", in(-time.Hour))).Body, "expired")

	for flaw, token := range map[string]string{
		"garbage":         "a.b.c",
		"expired":         but("exp", in(-time.Hour)),
		"no expiry":       but("exp", nil),
		"zero expiry":     but("exp", 0),
		"not yet valid":   but("nbf", in(time.Hour)),
		"other issuer":    but("iss", "other"),
		"no issuer":       but("iss", nil),
		"other audience":  but("aud", "other"),
		"no audience":     but("aud", nil),
		"numeric subject": but("sub", 7),
		"other secret":    sign(t, jwt.SigningMethodHS256, []byte("another"), nil, good),
		"other algorithm": sign(t, jwt.SigningMethodHS512, []byte(secret), nil, good),
		"unsigned":        sign(t, jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, nil, good),
		"critical header": sign(t, jwt.SigningMethodHS256, []byte(secret), map[string]any{"crit": []string{"x"}}, good),
	} {
		reply := s.withToken(token)
		assert.Equal(t, 401, reply.Status, flaw)
		assert.Equal(t, `Bearer realm="restricted", error="invalid_token"`, reply.Header.Get("WWW-Authenticate"), flaw)
	}
}

func TestJWTVerifiesWithAPublicKey(t *testing.T) {
	rsaKey, err := rsa.GenerateKey(rand.Reader, 2048)
	require.NoError(t, err)
	ecKey, err := ecdsa.GenerateKey(elliptic.P384(), rand.Reader)
	require.NoError(t, err)
	edKey := newEdKey(t)
	for method, keys := range map[jwt.SigningMethod][2]any{
		jwt.SigningMethodRS256: {rsaKey, rsaKey.Public()},
		jwt.SigningMethodES384: {ecKey, ecKey.Public()},
		jwt.SigningMethodEdDSA: {edKey, edKey.Public()},
	} {
		der, err := x509.MarshalPKIXPublicKey(keys[1])
		require.NoError(t, err)
		public, name := pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der}), filepath.Join(t.TempDir(), "key.pem")
		require.NoError(t, os.WriteFile(name, public, 0o600))

		s := start(t, global(jwtWith("public_key: '"+name+"'")))
		assert.Equal(t, 200, s.withToken(sign(t, method, keys[0], nil, nil)).Status, method.Alg())
		assert.Equal(t, 401, s.withToken(sign(t, jwt.SigningMethodHS256, public, nil, nil)).Status, "the public key as an HMAC secret")
	}
}

func TestJWTTakesACertificateButNoWeakOrPrivateKey(t *testing.T) {
	write := func(kind string, der []byte) string {
		name := filepath.Join(t.TempDir(), "key.pem")
		require.NoError(t, os.WriteFile(name, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600))
		return global(jwtWith("public_key: '" + name + "'"))
	}
	key, template := newEdKey(t), &x509.Certificate{SerialNumber: big.NewInt(1)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	require.NoError(t, err)
	assert.Equal(t, 200, start(t, write("CERTIFICATE", certificate)).withToken(sign(t, jwt.SigningMethodEdDSA, key, nil, nil)).Status)

	weak, err := rsa.GenerateKey(rand.Reader, 1024)
	require.NoError(t, err)
	_, err = check(builtins(), write("RSA PUBLIC KEY", x509.MarshalPKCS1PublicKey(&weak.PublicKey)))
	assert.ErrorContains(t, err, "2048 bits")
	_, err = check(builtins(), write("RSA PRIVATE KEY", x509.MarshalPKCS1PrivateKey(weak)))
	assert.ErrorContains(t, err, "want a PEM block of a public key")
}

func newEdKey(t *testing.T) ed25519.PrivateKey {
	t.Helper()
	_, key, err := ed25519.GenerateKey(nil)
	require.NoError(t, err)
	return key
}

// issuer serves a key set, or a 500 until it has published one.
type issuer struct {
	url     string
	set     atomic.Pointer[[]byte]
	fetches atomic.Int32
	keys    map[string]ed25519.PrivateKey
}

func newIssuer(t *testing.T) *issuer {
	i := &issuer{keys: map[string]ed25519.PrivateKey{"old": newEdKey(t), "new": newEdKey(t)}}
	i.url = rig.ServeHandler(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		i.fetches.Add(1)
		if set := i.set.Load(); set != nil {
			_, _ = w.Write(*set)
			return
		}
		w.WriteHeader(500)
	})).URL
	return i
}

func (i *issuer) publish(t *testing.T, use string, ids ...string) {
	keys := []map[string]string{{"kty": "future"}, {"kty": "RSA", "n": "!"}}
	for _, id := range ids {
		x := base64.RawURLEncoding.EncodeToString(i.keys[id].Public().(ed25519.PublicKey))
		keys = append(keys, map[string]string{"kty": "OKP", "crv": "Ed25519", "kid": id, "use": use, "x": x})
	}
	set, err := json.Marshal(map[string]any{"keys": keys})
	require.NoError(t, err)
	i.set.Store(&set)
}

func (i *issuer) token(t *testing.T, key, id string) string {
	return sign(t, jwt.SigningMethodEdDSA, i.keys[key], map[string]any{"kid": id}, nil)
}

func TestJWKSLearnsARotatedKeyAtOnce(t *testing.T) {
	idp := newIssuer(t)
	idp.publish(t, "sig", "old")
	s := start(t, global(jwtWith("jwks: '"+idp.url+"', refresh: 1h")))
	require.Equal(t, 200, s.withToken(idp.token(t, "old", "old")).Status)
	assert.Equal(t, 200, s.withToken(idp.token(t, "old", "")).Status)
	assert.Equal(t, 401, s.withToken(idp.token(t, "new", "old")).Status)

	idp.publish(t, "sig", "new")
	rotated := "Bearer " + idp.token(t, "new", "new")
	assert.Equal(t, map[int]int{200: 20}, burst(20, func(int) int { return statusOf(s.Server, "/ok", "Authorization", rotated) }))
	assert.EqualValues(t, 2, idp.fetches.Load())
	assert.Equal(t, 401, s.withToken(idp.token(t, "old", "old")).Status)

	for i := range 50 {
		assert.Equal(t, 401, s.withToken(idp.token(t, "new", fmt.Sprint("made-up-", i))).Status)
	}
	assert.Less(t, idp.fetches.Load(), int32(10), "unknown key IDs don't each cost a fetch")
}

func TestJWKSOutlastsAnOutageAndDropsARevokedKey(t *testing.T) {
	idp := newIssuer(t)
	s := start(t, global(jwtWith("jwks: '"+idp.url+"', refresh: 20ms")))
	token := "Bearer " + idp.token(t, "old", "old")
	becomes := func(status int) {
		t.Helper()
		require.Eventually(t, func() bool { return statusOf(s.Server, "/ok", "Authorization", token) == status }, rig.Patience, tick)
	}
	assert.Equal(t, 503, statusOf(s.Server, "/ok", "Authorization", token))
	idp.publish(t, "sig", "old")
	becomes(200)

	idp.set.Store(nil)
	before := idp.fetches.Load()
	require.Eventually(t, func() bool { return idp.fetches.Load() > before+2 }, rig.Patience, tick)
	assert.Equal(t, 200, statusOf(s.Server, "/ok", "Authorization", token))
	s.awaitLog(t, "can't fetch the key set")

	idp.publish(t, "enc", "old")
	becomes(401)
}

func TestAKeyInAKeySetVerifiesOnlyItsOwnAlgorithm(t *testing.T) {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	require.NoError(t, err)
	mux := http.NewServeMux()
	mux.Handle("/moved", http.RedirectHandler("/keys", http.StatusFound))
	mux.HandleFunc("/keys", func(w http.ResponseWriter, _ *http.Request) {
		_, _ = fmt.Fprintf(w, `{"keys": [{"kty": "RSA", "alg": "RS256", "e": "AQAB", "n": %q}]}`, base64.RawURLEncoding.EncodeToString(key.N.Bytes()))
	})
	s := start(t, global(jwtWith("jwks: '"+rig.ServeHandler(t, mux).URL+"/moved', algorithms: [RS256, PS256]")))
	assert.Equal(t, 200, s.withToken(sign(t, jwt.SigningMethodRS256, key, nil, nil)).Status)
	assert.Equal(t, 401, s.withToken(sign(t, jwt.SigningMethodPS256, key, nil, nil)).Status)
}

func TestAFailedKeySetFetchDoesNotLogItsURL(t *testing.T) {
	s := start(t, global(jwtWith("jwks: 'http://"+freeAddr(t)+"/?key=private'")))
	s.awaitLog(t, "can't fetch the key set")
	assert.NotContains(t, s.log.String(), "private")
}

func TestRequireScopeDemandsEveryScope(t *testing.T) {
	s := start(t, global(jwtWith("secret: "+secret), "{use: require-scope, with: {scopes: [read, admin]}}"))
	assert.Equal(t, 200, s.withToken(hmacToken(t, claims{"scope": "admin write read"})).Status)
	assert.Equal(t, 200, s.withToken(hmacToken(t, claims{"scp": []string{"read", "admin"}})).Status)
	for _, scope := range []any{nil, "read", "read administrator", "read,admin", 7, []any{"read", 1}} {
		reply := s.withToken(hmacToken(t, claims{"scope": scope}))
		assert.Equal(t, 403, reply.Status, scope)
		assert.Equal(t, `Bearer error="insufficient_scope", scope="read admin"`, reply.Header.Get("WWW-Authenticate"))
	}
}
