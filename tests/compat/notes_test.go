package compat_test

import (
	"strings"
	"testing"
	"time"

	goredis "github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/tests/internal/golden"
	"github.com/shallot/shallot/tests/internal/rig"
)

// notes is the service of 0.1.0.
type notes struct{ service }

func TestAServiceOfTheFirstRelease(t *testing.T) {
	n := notes{build(t, "notes")}

	t.Run("passes check with no warning", func(t *testing.T) {
		assert.Equal(t, "ok: 1 server, 8 routes, 2 policies, 0 warnings\n", n.run(t, "check"))
	})
	t.Run("prints the same JSON", func(t *testing.T) {
		assert.Empty(t, losses(t, golden.Read(t, "testdata/routes.json"), n.run(t, "routes", "--json")))
		assert.Empty(t, losses(t, golden.Read(t, "testdata/explain.json"), n.run(t, "explain", "--json", "PUT", "/notes/7")))
	})
	t.Run("gives the same answers", n.answers)
	t.Run("goes on from its counts in Redis", n.goesOnCounting)
}

func (n notes) answers(t *testing.T) {
	server, signedIn := n.serve(t), []string{"Authorization", "open-sesame", "Content-Type", "application/json"}
	for _, c := range []struct {
		method, path, body string
		headers            []string
		status             int
		want               string
	}{
		{"GET", "/notes/7", "", nil, 200, `{"id":7,"text":"first"}`},
		{"GET", "/old/7", "", nil, 200, `{"id":7,"text":"first"}`},
		{"GET", "/notes/7/", "", nil, 308, ""},
		{"GET", "/notes/7", "", []string{"X-Banned", "1"}, 403, `{"title":"Forbidden","status":403,"detail":"banned"}`},
		{"GET", "/status", "", nil, 200, "up"},
		{"GET", "/me", "", signedIn, 200, "reader"},
		{"PATCH", "/notes/7", "", nil, 401, `{"title":"Unauthorized","status":401,"detail":"sign in first"}`},
		{"PUT", "/notes/7", `{}`, signedIn, 200, `{"id":7,"text":"empty"}`},
		{"PUT", "/notes/7", `{"text":"far too long"}`, signedIn, 422, `{"title":"Unprocessable Entity","status":422,` +
			`"detail":"some fields are not valid","errors":[{"field":"text","message":"must have at most 8 characters"}]}`},
		{"DELETE", "/notes/7", "", nil, 405, `{"title":"Method Not Allowed","status":405}`},
		{"GET", "/nope", "", nil, 404, `{"title":"Not Found","status":404}`},
	} {
		reply := server.Do(c.method, c.path, strings.NewReader(c.body), c.headers...)
		assert.Equal(t, c.status, reply.Status, c)
		assert.Equal(t, c.status == 403, reply.Header.Get("X-Request-Id") == "", "only the hook answers before middleware: %v", c)
		if strings.HasPrefix(c.want, "{") {
			assert.Empty(t, losses(t, c.want, reply.Body), c)
		} else {
			assert.Equal(t, c.want, reply.Body, c)
		}
	}
}

type storedCount struct {
	Key, Value string
	TTL        int64 `json:"ttl_ms"`
}

func (n notes) goesOnCounting(t *testing.T) {
	addr := startRedis(t)
	client := goredis.NewClient(&goredis.Options{Addr: addr})
	defer func() { _ = client.Close() }()
	var keys []string
	for _, c := range rig.Cases[storedCount](t, "testdata/redis.jsonl") {
		require.NoError(t, client.Set(t.Context(), c.Key, c.Value, time.Duration(c.TTL)*time.Millisecond).Err())
		keys = append(keys, c.Key)
	}

	server := n.serve(t, "REDIS=redis://"+addr)
	for _, path := range []string{"/limited/address", "/limited/key"} {
		assert.Equal(t, 200, server.Get(path, "X-Api-Key", "abc").Status, "the release used two of three")
		assert.Equal(t, 429, server.Get(path, "X-Api-Key", "abc").Status, path)
	}
	// A replica that still runs the release must be able to count on in turn.
	assert.ElementsMatch(t, keys, client.Keys(t.Context(), "*").Val())
	assert.Equal(t, []any{"4", "4"}, client.MGet(t.Context(), keys...).Val())
}
