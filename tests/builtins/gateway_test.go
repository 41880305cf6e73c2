package builtins_test

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/tests/internal/rig"
)

// replica is a shallot process that serves the gateway example.
type replica struct {
	public, admin *rig.Server
	process       *exec.Cmd
	exited        chan error
	log           rig.Log
}

func startReplica(t *testing.T, binary string, env ...string) *replica {
	t.Helper()
	public, admin := freeAddr(t), freeAddr(t)
	r := &replica{public: rig.At(t, "http://"+public), admin: rig.At(t, "http://"+admin), exited: make(chan error, 1)}
	r.process = exec.CommandContext(t.Context(), binary, "serve", "-c", "../../examples/gateway/gateway.yaml")
	r.process.Env, r.process.Stderr = append([]string{"ADDR=" + public, "ADMIN_ADDR=" + admin}, env...), &r.log
	require.NoError(t, r.process.Start())
	go func() {
		r.exited <- r.process.Wait()
		close(r.exited)
	}()
	t.Cleanup(func() {
		if err := <-r.exited; t.Failed() {
			t.Log(err, r.log.String())
		}
	})
	require.Eventually(t, func() bool { return statusOf(r.admin, "/readyz") == 200 }, rig.Patience, tick)
	return r
}

func TestTheGatewayExampleRunsAsTwoReplicas(t *testing.T) {
	redis := startRedis(t)
	binary := filepath.Join(t.TempDir(), "shallot")
	build := exec.Command("go", "build", "-o", binary, "../../cmd/shallot")
	build.Stderr = os.Stderr
	require.NoError(t, build.Run())

	var arrived, exports atomic.Int32
	upstream := rig.ServeHandler(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		arrived.Add(1)
		describe(w, r)
	}))
	collector := rig.ServeHandler(t, http.HandlerFunc(func(http.ResponseWriter, *http.Request) { exports.Add(1) }))
	env := []string{
		"UPSTREAM=" + upstream.URL, "REDIS_URL=" + redis.url, "OTEL_EXPORTER_OTLP_ENDPOINT=" + collector.URL,
		"JWT_SECRET=" + secret, "USER_LIMIT=10", "SHUTDOWN_DELAY=2s",
	}
	a, b := startReplica(t, binary, env...), startReplica(t, binary, env...)
	as := func(subject, scope string) []string {
		return []string{"Origin", site, "Authorization", "Bearer " + hmacToken(t, claims{"sub": subject, "aud": "gateway", "scope": scope})}
	}

	t.Run("a public path reaches the upstream with an ID and a trace", func(t *testing.T) {
		reply := a.public.Get("/api/public/a%2Fb?q=1", "Traceparent", traceparent)
		got := decode[arrival](t, reply)
		assert.Equal(t, "/public/a%2Fb?q=1", got.Target)
		assert.Equal(t, reply.Header["X-Request-Id"], got.Header["X-Request-Id"])
		assert.Contains(t, got.Header.Get("Traceparent"), traceID)
		assert.Equal(t, 200, b.public.Get("/api/admin/users", as("root", "admin")...).Status)
	})
	t.Run("what is refused never reaches it", func(t *testing.T) {
		before := arrived.Load()
		assert.Equal(t, 204, preflight(a.public, "/api/orders", site, "PUT").Status)
		assert.Equal(t, 401, a.public.Get("/api/orders").Status)
		assert.Equal(t, 403, b.public.Get("/api/admin/users", as("bob", "")...).Status)
		assert.Equal(t, 404, a.public.Get("/metrics").Status)
		for _, path := range []string{"/api/public/..%2Fadmin/users", "/api/admin%2Fusers", "/api/%61dmin/users", "/api/public/%2e%2e/admin"} {
			assert.NotEqual(t, 200, a.public.Get(path, as("bob", "")...).Status, path)
		}
		assert.Equal(t, before, arrived.Load())
	})
	t.Run("the replicas share a user's limit", func(t *testing.T) {
		before, ann := arrived.Load(), as("ann", "")
		assert.Equal(t, map[int]int{200: 10, 429: 90}, burst(100, func(i int) int {
			return statusOf([]*replica{a, b}[i%2].public, "/api/orders", ann...)
		}))
		assert.Equal(t, before+10, arrived.Load())
		assert.Equal(t, site, b.public.Get("/api/orders", ann...).Header.Get(allowOrigin))
		assert.Contains(t, a.admin.Get("/metrics").Body, `http_requests_total{method="GET",route="/api/*",server="http",status="429"}`)
	})
	t.Run("one drains while the other serves", func(t *testing.T) {
		require.NoError(t, a.process.Process.Signal(syscall.SIGTERM))
		require.Eventually(t, func() bool { return statusOf(a.admin, "/readyz") == 503 }, rig.Patience, tick)
		assert.Equal(t, 200, a.public.Get("/api/public").Status)
		assert.NoError(t, receive(t, a.exited))
		assert.Positive(t, exports.Load())
		assert.False(t, strings.Contains(a.log.String(), secret), "the secret is in the log")
		assert.Equal(t, 200, b.public.Get("/api/public").Status)
	})
}
