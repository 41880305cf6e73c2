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

// desk is the strict service of 0.2.0.
type desk struct{ service }

func TestAStrictServiceOfTheSecondRelease(t *testing.T) {
	d := desk{build(t, "0.2.0/desk")}

	t.Run("passes check", func(t *testing.T) {
		assert.Contains(t, d.run(t, "check", "--strict"), "ok: 1 server, 6 routes, 1 policy")
	})
	t.Run("has the same OpenAPI document", func(t *testing.T) {
		assert.Empty(t, losses(t, golden.Read(t, "testdata/0.2.0/openapi.json"), d.run(t, "openapi")))
	})
	t.Run("runs its worker with its settings", func(t *testing.T) {
		d.serve(t).log.AwaitText(t, "INFO sweeping every=2h0m0s")
	})
	t.Run("gives the same answers", d.answers)
	t.Run("goes on from its smooth counts in Redis", d.goesOnCounting)
}

func (d desk) answers(t *testing.T) {
	server := d.serve(t)
	const invalid = `{"title":"Unprocessable Entity","status":422,"detail":"some fields are not valid","errors":`
	for _, c := range []struct {
		method, path, body string
		status             int
		want               string
	}{
		{"POST", "/tickets", `{"title":"lamp","lines":[{"text":"bulb"}]}`, 201,
			`{"title":"lamp","queue":"general","by":"clerk","lines":[{"text":"bulb","hours":1}]}`},
		{"POST", "/tickets", `{"lines":[{"hours":0}]}`, 422, invalid + `[{"field":"title","message":"is required"},` +
			`{"field":"lines[0].text","message":"is required"},{"field":"lines[0].hours","message":"must be at least 1"}]}`},
		{"POST", "/tickets", `{"title":"x","lines":[{},{},{},{}]}`, 422, invalid + `[{"field":"lines","message":"must have at most 3 items"}]}`},
		{"PATCH", "/tickets/1", `{}`, 200, `{"title":"unchanged","queue":"general","lines":null}`},
		{"GET", "/tickets/count?ids=1,2&ids[]=3&from=2024-05-06", "", 200, `[3,2024,20]`},
		{"GET", "/tickets/count?size=x", "", 400,
			`{"title":"Bad Request","status":400,"detail":"some fields can't be read","errors":[{"field":"size","message":"must be an integer"}]}`},
	} {
		reply := server.Do(c.method, c.path, strings.NewReader(c.body), "Authorization", "Bearer open-sesame", "Content-Type", "application/json")
		assert.Equal(t, c.status, reply.Status, c)
		assert.Empty(t, losses(t, c.want, reply.Body), c)
	}
	assert.Equal(t, 401, server.Get("/admin/ping").Status)
	assert.Equal(t, 401, server.Do("POST", "/tickets", nil).Status)
}

// storedDebt's value is a time, so it counts only beside the clock that it was stored by.
type storedDebt struct {
	Key   string
	Value int64 `json:"value,string"`
	TTL   int64 `json:"ttl_ms"`
	Clock int64 `json:"clock_us"`
}

func (d desk) goesOnCounting(t *testing.T) {
	addr := startRedis(t)
	client := goredis.NewClient(&goredis.Options{Addr: addr})
	defer func() { _ = client.Close() }()
	paid := map[string]int64{}
	for _, c := range rig.Cases[storedDebt](t, "testdata/0.2.0/redis.jsonl") {
		paid[c.Key] = c.Value - c.Clock + client.Time(t.Context()).Val().UnixMicro()
		require.NoError(t, client.Set(t.Context(), c.Key, paid[c.Key], time.Duration(c.TTL)*time.Millisecond).Err())
	}

	server := d.serve(t, "REDIS=redis://"+addr)
	for _, path := range []string{"/limited/address", "/limited/key"} {
		assert.Equal(t, 200, server.Get(path, "X-Api-Key", "abc").Status, "the release used two of three")
		assert.Equal(t, 429, server.Get(path, "X-Api-Key", "abc").Status, path)
	}

	// A replica that still runs the release must be able to count on in turn.
	assert.Len(t, client.Keys(t.Context(), "*").Val(), len(paid))
	for key, before := range paid {
		after, err := client.Get(t.Context(), key).Int64()
		require.NoError(t, err)
		assert.Equal(t, (20 * time.Minute).Microseconds(), after-before, key)
	}
}
