package builtins_test

import (
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"math/big"
	"net"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// tlsArguments make a redis-server listen for TLS at addr too, with a certificate of its own making.
func tlsArguments(t *testing.T, addr string) []string {
	key, template := newEdKey(t), &x509.Certificate{SerialNumber: big.NewInt(1)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	require.NoError(t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	require.NoError(t, err)
	file := filepath.Join(t.TempDir(), "redis.pem")
	both := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})...)
	require.NoError(t, os.WriteFile(file, both, 0o600))
	_, port, _ := net.SplitHostPort(addr)
	return []string{"--tls-port", port, "--tls-cert-file", file, "--tls-key-file", file, "--tls-auth-clients", "no"}
}

func TestRateLimitCountsOnAfterRedisClosesIdleConnections(t *testing.T) {
	secure := freeAddr(t)
	r := startRedis(t, tlsArguments(t, secure)...)
	admin := r.client(t)
	for _, url := range []string{r.url + "/1", "rediss://" + secure + "/2?skip_verify=true"} {
		s := start(t, global(redisLimit(url, "limit: 30, per: 1h, fail: closed")))
		for range 3 {
			assert.Equal(t, map[int]int{200: 10}, burst(10, func(int) int { return statusOf(s.Server, "/ok") }), url)
			closed, err := admin.ClientKillByFilter(t.Context(), "TYPE", "normal").Result()
			require.NoError(t, err)
			require.Positive(t, closed)
		}
		assert.Equal(t, 429, s.Get("/ok").Status, url)
		assert.NotContains(t, s.log.String(), "failing", url)
	}

	distrustful := start(t, global(redisLimit("rediss://"+secure, "fail: closed")))
	assert.Equal(t, 503, distrustful.Get("/ok").Status)
	assert.Contains(t, distrustful.log.String(), "certificate")
}
