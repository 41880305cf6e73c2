// Package mutation_test makes one slip at a time in the examples, and asks what
// check --strict does about it. Run it with -v for the slips that no check sees.
package mutation_test

import (
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/middleware/otel"
	"github.com/shallot/shallot/middleware/prometheus"
	"github.com/shallot/shallot/middleware/redis"
	"github.com/shallot/shallot/tests/internal/rig"
	"github.com/shallot/shallot/tests/internal/trial"
)

func read(t *testing.T, glob string) files {
	names, err := filepath.Glob(filepath.Join("..", "..", glob))
	require.NoError(t, err)
	require.NotEmpty(t, names)
	all := files{}
	for _, name := range names {
		text, err := os.ReadFile(name)
		require.NoError(t, err)
		all[filepath.Base(name)] = string(text)
	}
	return all
}

func (f files) write(t *testing.T, dir string) string {
	require.NoError(t, os.MkdirAll(dir, 0o777))
	for name, text := range f {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666))
	}
	return dir
}

// judge holds each mutant's result against the original's. A slip must be refused
// or change nothing, unless it leaves another sound program: one with a line less,
// or another value. Even then, no stranger may get in.
func judge(t *testing.T, probes []trial.Probe, original trial.Result, mutants []mutant, results []trial.Result) {
	require.Empty(t, original.Refusal)
	require.Len(t, original.Statuses, len(probes), original.Pipelines)
	require.Contains(t, original.Statuses, http.StatusUnauthorized)
	require.Len(t, results, len(mutants))
	counts := map[string]int{}
	for i, m := range mutants {
		r, verdict := results[i], "unseen"
		switch {
		case r.Refusal != "":
			verdict = "refused"
		case r.Pipelines == original.Pipelines && slices.Equal(r.Answers, original.Answers):
			verdict = "harmless"
		default:
			t.Logf("unseen: %s: %s", m.kind, m.what)
			assert.Contains(t, []string{dropped, otherValue}, m.kind, "%s passes, and changes what the service does", m.what)
			assert.Len(t, r.Statuses, len(probes), "%s: %s", m.what, r.Pipelines)
		}
		for j, status := range r.Statuses {
			if was := original.Statuses[j]; probes[j].Token == "" && was == http.StatusUnauthorized {
				assert.GreaterOrEqual(t, status, 400, "%s: %s lets a stranger %s %s", m.kind, m.what, probes[j].Method, probes[j].Target)
			}
		}
		counts[verdict]++
		counts[m.kind+", "+verdict]++
	}
	for _, key := range slices.Sorted(maps.Keys(counts)) {
		t.Logf("%4d of %d: %s", counts[key], len(mutants), key)
	}
	assert.Greater(t, counts["refused"], len(mutants)/2)
}

func TestSlipsInTheGateway(t *testing.T) {
	const secret = "a secret of thirty-two characters"
	upstream := rig.ServeHandler(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { _, _ = fmt.Fprint(w, r.URL.Path) }))
	for name, value := range map[string]string{"UPSTREAM": upstream.URL, "JWT_SECRET": secret, "OTEL_TRACES_EXPORTER": "none", "REDIS_URL": ""} {
		t.Setenv(name, value)
	}
	token := func(scope string) string {
		claims := jwt.MapClaims{"sub": "ann", "aud": "gateway", "scope": scope, "exp": time.Now().Add(time.Hour).Unix()}
		text, err := jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString([]byte(secret))
		require.NoError(t, err)
		return text
	}
	probes := []trial.Probe{{Server: "admin", Method: "GET", Target: "/readyz"}}
	for _, target := range []string{"/api/books", "/api/public/books", "/api/admin/users"} {
		for _, token := range []string{"", token("read"), token("admin")} {
			probes = append(probes, trial.Probe{Server: "http", Method: "GET", Target: target, Token: token})
		}
	}
	dir := t.TempDir()
	try := func(f files) trial.Result {
		c := di.New()
		c.Provide(slog.New(slog.DiscardHandler))
		for _, register := range []func(*di.Container){middleware.Register, redis.Register, prometheus.Register, otel.Register} {
			register(c)
		}
		return trial.Run(core.New(nil, c), filepath.Join(f.write(t, dir), "gateway.yaml"), probes)
	}
	original := read(t, "examples/gateway/gateway.yaml")
	mutants := yamlSlips(t, original)
	var results []trial.Result
	for _, m := range mutants {
		results = append(results, try(m.files))
	}
	judge(t, probes, try(original), mutants, results)
}
